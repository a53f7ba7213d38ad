package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

@Command(
    description = "Discard the free space of a device, or punch holes for it in an image.",
    footer = {"%nExample:", "  fxfs trim demo.img"})
final class TrimCommand extends TargetCommand {
  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Override
  public int run(Context context) {
    Result result =
        context
            .terminal()
            .withElapsedTime("trimming", () -> context.router().run(target, new Trim()));
    if (json) {
      context.terminal().json(result);
    } else {
      context.terminal().line("trimmed " + Sizes.format(result.trimmedBytes()));
    }
    return DONE;
  }

  /** All that is free, whether or not it had been discarded before. */
  record Result(long trimmedBytes) {}

  /** Gives all free space back to the device, or to the file system that holds an image. */
  record Trim() implements Request.Writing<Result> {
    @Override
    public Result run(Host host, Client client) {
      return host.withAdmin(admin -> new Result(admin.trim(host.nativeDevice()::discard)));
    }
  }
}
