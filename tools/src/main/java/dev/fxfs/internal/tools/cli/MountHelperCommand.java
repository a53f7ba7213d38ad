package dev.fxfs.internal.tools.cli;

import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.IntSupplier;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.TypeConversionException;

/** {@code fxfs mount} with the flags and the exit statuses of mount(8), which runs it. */
@Command(
    description = "Mount a file system for mount(8). 'fxfs mount --help' lists the options.",
    footer = {"%nExample:", "  mount -t fxfs -o noatime /dev/sdb1 /mnt"})
final class MountHelperCommand implements Subcommand {
  private static final int USAGE_ERROR = 1;
  private static final int MOUNT_FAILURE = 32;

  @Option(names = "-f", description = "Check the arguments, and mount nothing.")
  boolean fake;

  @Option(names = "-n", description = "Ignored: /etc/mtab is never written.")
  boolean noMtab;

  @Option(names = "-s", description = "Ignore unknown mount options.")
  boolean sloppy;

  @Option(names = "-v", description = "Say what is mounted.")
  boolean verbose;

  @Option(names = "-t", paramLabel = "TYPE", description = "Ignored.")
  @Nullable String type;

  @Option(names = "-N", paramLabel = "NAMESPACE", hidden = true)
  @Nullable String namespace;

  @Option(names = "-o", paramLabel = "OPTIONS", description = "The mount options.")
  List<String> optionLists = new ArrayList<>();

  @Parameters(index = "0", paramLabel = "DEVICE", description = Target.DEVICE_OR_URL)
  Target device = Target.NONE;

  @Parameters(index = "1", paramLabel = "DIR", description = "The mount point.")
  Path directory = Path.of("");

  @Override
  public int run(Context context) {
    if (namespace != null) {
      throw new TypeConversionException("-N is not supported; run mount under nsenter(1)");
    }
    MountCommand options = new MountCommand();
    options.optionLists = optionLists;
    options.directory = directory;
    IntSupplier mount =
        Remount.isAsked(optionLists)
            ? Remount.prepare(context, directory, optionLists, sloppy)
            : device.openAsTyped(context, options.tls).prepareMount(options, sloppy);
    if (verbose) {
      context
          .terminal()
          .message((fake ? "would mount " : "mounting ") + device + " on " + directory);
    }
    return fake ? DONE : mount.getAsInt();
  }

  @Override
  public int failureStatus() {
    return MOUNT_FAILURE;
  }

  @Override
  public int usageStatus() {
    return USAGE_ERROR;
  }
}
