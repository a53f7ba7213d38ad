package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.tools.host.Location;
import java.nio.file.Path;
import picocli.CommandLine.Parameters;

/** A command whose first operand is a device, mounted or not, a mount point, or a backup in S3. */
abstract class TargetCommand implements Subcommand {
  @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
  Location target = Location.of(Path.of(""));
}
