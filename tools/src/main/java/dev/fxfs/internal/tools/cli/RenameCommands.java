package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.tools.command.AdminRequest;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.util.List;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

/** The members of {@code snapshot} and {@code volume} that give new names. */
final class RenameCommands {
  private RenameCommands() {}

  @Command(
      name = "rename",
      description =
          "Give a snapshot that is not mounted another name. Its backups keep the old one.",
      footer = {"%nExample:", "  fxfs snapshot rename mnt monday before-upgrade"})
  static final class OfSnapshot extends TargetCommand {
    @Mixin VolumeOptions volume = new VolumeOptions();

    @Parameters(index = "1", paramLabel = "OLD", description = "The snapshot.")
    String name = "";

    @Parameters(index = "2", paramLabel = "NEW", description = "Its new name.")
    String newName = "";

    @Override
    public int run(Context context) {
      volume.run(context, target, choice -> new RenameSnapshot(choice, name, newName));
      return DONE;
    }
  }

  @Command(
      name = "rename",
      description = {
        "Give a volume another name, while it is neither mounted nor being replicated.",
        "Rename it in its backups too, or the next run sends all of it again.",
        "%nIf no volume is named default, commands on the device need --volume."
      },
      footer = {"%nExample:", "  fxfs volume rename demo.img scratch work"})
  static final class OfVolume extends TargetCommand {
    @Parameters(index = "1", paramLabel = "OLD", description = "The volume.")
    String name = "";

    @Parameters(index = "2", paramLabel = "NEW", description = "Its new name.")
    String newName = "";

    @Override
    public int run(Context context) {
      context.router().run(target, new RenameVolume(name, newName));
      return DONE;
    }
  }

  @Command(
      name = "promote",
      description = {
        "Put a volume that was made from a snapshot in its origin's place. Nothing is deleted.",
        "The two exchange their names and replicas. The promoted one gets the snapshots up to the"
            + " one that it was made from. Neither may be mounted or being replicated.",
        "%nThe other volume keeps its later snapshots. No two snapshots that come"
            + " together may have the same name."
      },
      footer = {"%nExample:", "  fxfs volume promote demo.img trial"})
  static final class Promote extends TargetCommand {
    @Option(names = "--json", description = Main.JSON)
    boolean json;

    @Parameters(
        index = "1",
        paramLabel = "NAME",
        description = "The volume that was made from a snapshot.")
    String name = "";

    @Override
    public int run(Context context) {
      Terminal terminal = context.terminal();
      Promoted result =
          terminal.withElapsedTime(
              "promoting", () -> context.router().run(target, new PromoteVolume(name)));
      if (json) {
        terminal.json(result);
      } else {
        terminal.line("the volume that was " + name + " is now " + result.volume());
        terminal.line("the volume that was " + result.volume() + " is now " + name);
      }
      return DONE;
    }
  }

  record RenameSnapshot(VolumeChoice volume, String name, String newName) implements AdminRequest {
    @Override
    public void apply(Host host, Admin admin) {
      host.withEngine(
          engine -> {
            engine.snapshotAdmin().rename(host.nameOf(volume), name, newName);
            return true;
          });
    }
  }

  record RenameVolume(String name, String newName) implements Request.Writing<Boolean> {
    @Override
    public Boolean run(Host host, Client client) {
      host.replications()
          .renaming(List.of(name), engine -> engine.volumeAdmin().rename(name, newName));
      return true;
    }
  }

  /** The names that the promoted volume and its former origin have now. Scripts read these. */
  record Promoted(String volume, String formerOrigin) {}

  record PromoteVolume(String name) implements Request.Writing<Promoted> {
    @Override
    public Promoted run(Host host, Client client) {
      String origin = host.withEngine(this::originOf);
      host.replications().renaming(List.of(name, origin), engine -> engine.promote(name));
      return new Promoted(origin, name);
    }

    /** The volume's own name if it has no origin, which the promotion then refuses. */
    private String originOf(Engine engine) {
      long id = engine.volume(name).record().origin();
      return id == 0 ? name : engine.volumes().get(id).name();
    }
  }
}
