package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.OwnFiles;
import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.nio.file.Path;
import java.util.List;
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
    context.router().unmount(target.isUrl() ? onlyMountPoint() : target.path());
    return DONE;
  }

  private Path onlyMountPoint() {
    ClusterUrl url = new ClusterOptions().cluster(target.text()).address();
    List<String> places =
        OwnFiles.mountsOf(url).stream().map(mount -> mount.mountPoint().toString()).toList();
    if (places.isEmpty()) {
      throw new FxfsException(ErrorCode.INVALID, url + " is not mounted");
    } else if (places.size() > 1) {
      throw new FxfsException(
          ErrorCode.INVALID, url + " has several mounts; name one of " + String.join(", ", places));
    }
    return Path.of(places.get(0));
  }
}
