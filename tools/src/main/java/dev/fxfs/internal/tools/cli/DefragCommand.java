package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.admin.Defragmentation;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.LiteralPaths;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.VolumeChoice;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = {
      "Move the scattered data of files into long runs, also while mounted.",
      "A crash loses nothing. What a snapshot or a clone shares stays where it is.",
      "Exit status: 1 if a file is damaged.",
      "%nEach MiB that lies in more than two pieces is written once more, which wears"
          + " flash. No time or quota changes. Immutable files stay as they are. Without"
          + " --unshare, so do the parts of a compressed unit that was overwritten in its"
          + " middle."
    },
    footer = {"%nExample:", "  fxfs defrag mnt /machines"})
final class DefragCommand extends TargetCommand {
  @Mixin VolumeOptions volume = new VolumeOptions();

  @Option(
      names = "--unshare",
      description = "Move shared data too. Each file then takes space of its own for it.")
  boolean unshare;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Parameters(
      index = "1",
      arity = "0..1",
      paramLabel = "PATH",
      description = "A file or directory, from the volume's own root. Default: /.")
  String path = "/";

  @Override
  public int run(Context context) {
    Defragmentation.Result result =
        volume
            .withElapsedTime("defragmenting")
            .run(
                context,
                target,
                choice -> new Defragment(choice, path, unshare),
                event -> {
                  if (event instanceof Event.Warned warned) {
                    context.terminal().message(warned.message());
                  }
                });
    Terminal terminal = context.terminal();
    if (json) {
      terminal.json(result);
    } else {
      terminal.field("Files", String.valueOf(result.files()));
      terminal.field("Moved", Sizes.format(result.movedBytes()));
      if (result.sharedBytes() > 0) {
        terminal.field(
            "Shared", Sizes.format(result.sharedBytes()) + ", which --unshare would move");
      }
      if (result.unplacedBytes() > 0) {
        terminal.field(
            "Left", Sizes.format(result.unplacedBytes()) + ", as the free space is scattered");
      }
    }
    return result.failed() == 0 ? DONE : FAILED;
  }

  /** {@code path} leads from the volume's root, through directories alone. */
  record Defragment(VolumeChoice volume, String path, boolean unshare)
      implements Request.Writing<Defragmentation.Result> {
    @Override
    public Defragmentation.Result run(Host host, Client client) {
      return host.withVolume(
          volume,
          open -> {
            try {
              return LiteralPaths.at(open.vfs(), path, top -> defragment(host, top, client));
            } finally {
              open.vfs().sync();
            }
          });
    }

    private Defragmentation.Result defragment(Host host, Inode top, Client client) {
      return host.withAdmin(
          admin ->
              admin.defragment(
                  host.nameOf(volume),
                  host.snapshotOf(volume),
                  top.id(),
                  top.isDirectory(),
                  unshare,
                  new Forwarder(client)));
    }
  }

  private record Forwarder(Client client) implements Defragmentation.Listener {
    /**
     * No one shows this event, but sending it ends the work if the command has been interrupted.
     */
    @Override
    public void moved(long bytes) {
      client.send(new Event.Progressed(bytes, 0));
    }

    @Override
    public void skipped(String message) {
      client.send(new Event.Warned(message));
    }
  }
}
