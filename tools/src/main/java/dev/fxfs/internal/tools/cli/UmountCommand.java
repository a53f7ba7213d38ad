package dev.fxfs.internal.tools.cli;

import picocli.CommandLine.Command;
import picocli.CommandLine.Parameters;

@Command(
    description = {
      "Unmount, and return once everything is durable and, after the last mount, the device is"
          + " free.",
      "Also clears the mount point that a killed mount has left."
    },
    footer = {"%nExample:", "  fxfs umount mnt"})
final class UmountCommand implements Subcommand {
  @Parameters(paramLabel = "DIR", description = "The mount point, or the mounted device or URL.")
  Target target = Target.NONE;

  @Override
  public int run(Context context) {
    target.open(context, new ClusterOptions()).unmount();
    return DONE;
  }
}
