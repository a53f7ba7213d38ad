package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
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
final class GrowCommand extends TargetCommand {
  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Parameters(
      index = "1",
      arity = "0..1",
      paramLabel = "SIZE",
      converter = Sizes.class,
      description = "The new size in all, such as 8G. Without it, all that the device has.")
  @Nullable Long sizeBytes;

  @Override
  public int run(Context context) {
    Admin.Growth result = context.router().run(target, new Grow(sizeBytes));
    if (json) {
      context.terminal().json(result);
    } else {
      String before = Sizes.format(result.deviceBytesBefore());
      context.terminal().field("Size", Sizes.format(result.deviceBytesAfter()) + ", was " + before);
    }
    return DONE;
  }

  /** {@code sizeBytes} is null for all that the device has. */
  record Grow(@Nullable Long sizeBytes) implements Request.Writing<Admin.Growth> {
    @Override
    public Admin.Growth run(Host host, Client client) {
      return host.withAdmin(admin -> admin.grow(host.device(), sizeBytes));
    }
  }
}
