package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.tools.command.Grow;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = {
      "Make a file system larger, and its image file with it.",
      "This works while it is mounted. A file system cannot shrink."
    },
    footer = {"%nExample:", "  fxfs grow mnt 8G"})
final class GrowCommand implements Subcommand {
  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Parameters(index = "0", paramLabel = "TARGET", description = Main.TARGET)
  Path target = Path.of("");

  @Parameters(
      index = "1",
      arity = "0..1",
      paramLabel = "SIZE",
      converter = Sizes.class,
      description = "The new size in all, such as 8G. Without it, all that the device has.")
  @Nullable Long sizeBytes;

  @Override
  public int run(Context context) {
    Grow.Result result = context.router().run(target, new Grow(sizeBytes));
    if (json) {
      context.terminal().json(result);
    } else {
      String before = Sizes.format(result.deviceBytesBefore());
      context.terminal().field("Size", Sizes.format(result.deviceBytesAfter()) + ", was " + before);
    }
    return DONE;
  }
}
