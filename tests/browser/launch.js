/** The system's Chromium, which scripts/setup.sh finds or installs, kept off the network. */
export const CHROMIUM = {
  executablePath: process.env.CHROMIUM,
  args: ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"],
};
