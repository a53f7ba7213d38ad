package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Admin;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

@Command(
    description = {
      "Mount a file system, and return once it is usable.",
      "One process stays to serve all mounts of the device, until 'fxfs umount' ends the last. "
          + "A user other than root needs access to /dev/fuse, and fusermount3.",
      "The log is ~/.local/state/fxfs.log, and for root /var/log/fxfs.log."
    },
    footer = {"%nExample:", "  fxfs mount --create 4G demo.img mnt"})
final class MountCommand implements Subcommand {
  @Option(
      names = {"-f", "--foreground"},
      description = {
        "Stay in the foreground until unmounted.",
        "If another process serves the device, a signal to this one unmounts, unless the"
            + " mount is in use."
      })
  boolean foreground;

  @Option(
      names = "--create",
      paramLabel = "SIZE",
      converter = Sizes.class,
      description =
          "Make and format DEVICE if no such file exists, with the options of mkfs that follow, and make DIR. A key file encrypts it.")
  @Nullable Long createBytes;

  @Mixin CreationOptions creation = new CreationOptions();

  @Option(
      names = "--driver",
      paramLabel = "DRIVER",
      description = "kernel, the default, or jnr-fuse, which uses libfuse 2.")
  @Nullable String driver;

  @Option(names = "--volume", paramLabel = "NAME", description = "The same as -o volume=NAME.")
  @Nullable String volume;

  @Option(names = "--snapshot", paramLabel = "NAME", description = "The same as -o snapshot=NAME.")
  @Nullable String snapshot;

  @Option(names = "--key-file", paramLabel = "FILE", description = VolumeOptions.KEY_FILE)
  @Nullable Path keyFile;

  @Option(
      names = {"-o", "--options"},
      paramLabel = "OPTIONS",
      description = {
        "Any of these, with commas between:",
        "ro, rw: read-only, or not.",
        "volume=NAME: mount this volume, in place of default.",
        "snapshot=NAME: mount this snapshot, read-only.",
        "key_file=FILE, driver=DRIVER, ca=FILE, cert=FILE, cert_key=FILE: as the flags.",
        "allow_other: let other users in. Always on for root.",
        "commit=SECONDS: the longest that a change waits to become durable. Default: 5.",
        "cache=SIZE: the metadata cache. Default: up to 128M, as memory allows.",
        "discard, nodiscard: whether space goes back to the device as it becomes free. The default"
            + " is discard for an image, and nodiscard for a block device.",
        "uid=NUMBER, gid=NUMBER: show every file with this owner or group, and refuse"
            + " chown to another. Stored owners stay, new files get their creator's, and quotas"
            + " go by those. Implies nosuid and nodev. Not for a shared file system.",
        "writeback_cache: let the kernel gather small writes.",
        "replicate=DEVICE|URL: keep a replica of the volume up to date.",
        "consistency=strict|close-to-open: for a shared file system.",
        "Generic ones, such as noatime, nosuid, nodev and noexec."
      })
  List<String> optionLists = new ArrayList<>();

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(index = "0", paramLabel = "DEVICE", description = Target.DEVICE_OR_URL)
  Target source = Target.NONE;

  @Parameters(
      index = "1",
      paramLabel = "DIR",
      description = "The mount point, which must exist unless --create is given.")
  Path directory = Path.of("");

  @Override
  public int run(Context context) {
    Optional<String> forCreation = creation.anyGiven();
    if (createBytes == null && forCreation.isPresent()) {
      throw new TypeConversionException(forCreation.get() + " needs --create");
    }
    if (driver != null) {
      optionLists.add("driver=" + MountOptionParser.driver(driver).spelling());
    }
    if (volume != null) {
      optionLists.add("volume=" + checked("volume", volume));
    }
    if (snapshot != null) {
      optionLists.add("snapshot=" + checked("snapshot", snapshot));
    }
    return source.openAsTyped(context, tls).prepareMount(this, /* sloppy= */ false).getAsInt();
  }

  private static String checked(String what, String name) {
    Admin.checkName(what, name);
    return name;
  }
}
