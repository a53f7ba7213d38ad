package dev.fxfs.internal.tools.cli;

import java.nio.file.Path;
import picocli.CommandLine.Parameters;

/** A command whose first operand is a device, mounted or not, or a mount point. */
abstract class TargetCommand implements Subcommand {
  @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
  Path target = Path.of("");
}
