package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = "Show or change the label.",
    footer = {"%nExample:", "  fxfs label demo.img photos"})
final class LabelCommand extends TargetCommand {
  record Result(String label) {}

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Parameters(
      index = "1",
      arity = "0..1",
      paramLabel = "LABEL",
      description = {"The new label; an empty one clears it.", "It has at most 255 bytes."})
  @Nullable String label;

  @Override
  public int run(Context context) {
    String current = context.router().run(target, new Label(label));
    if (json) {
      context.terminal().json(new Result(current));
    } else if (label == null) {
      context.terminal().line(current);
    }
    return DONE;
  }

  /** Changes the label durably, unless {@code newLabel} is null, and returns the label. */
  record Label(@Nullable String newLabel) implements Request<String> {
    @Override
    public boolean writes() {
      return newLabel != null;
    }

    @Override
    public String run(Host host, Client client) {
      return host.withAdmin(
          admin -> {
            if (newLabel != null) {
              admin.setLabel(newLabel);
            }
            return admin.statistics().summary().label();
          });
    }
  }
}
