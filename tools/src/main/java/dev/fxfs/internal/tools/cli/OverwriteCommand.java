package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.LiteralPaths;
import dev.fxfs.internal.tools.command.Request;
import dev.fxfs.internal.tools.host.Host;
import dev.fxfs.internal.tools.host.Location;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Parameters;

@Command(
    description = {
      "Let a file be written in place, or make a directory hand that on to what is made in it.",
      "Such data has no checksums, and a crash can tear a write to it.",
      "%nPATH follows no symbolic link."
    },
    footer = {"%nExample:", "  fxfs overwrite on mnt /machines"})
final class OverwriteCommand implements Subcommand {
  enum Mode {
    ON,
    OFF
  }

  @Mixin VolumeOptions volume = new VolumeOptions();

  @Parameters(index = "0", paramLabel = "on|off", description = "The new mode.")
  Mode mode = Mode.OFF;

  @Parameters(index = "1", paramLabel = "TARGET", description = Main.TARGET)
  Location target = Location.of(Path.of(""));

  @Parameters(
      index = "2",
      paramLabel = "PATH",
      description = "A file or directory, from the volume's own root.")
  String path = "";

  @Override
  public int run(Context context) {
    FileOperands.requireNotEmpty(path);
    volume.run(context, target, choice -> new SetOverwrite(choice, path, mode == Mode.ON));
    return DONE;
  }

  /**
   * Turns overwrite mode on or off, durably, and returns the new mode.
   *
   * @param path from the volume's root, through directories alone
   */
  record SetOverwrite(VolumeChoice volume, String path, boolean overwrite)
      implements Request.Writing<Boolean> {
    @Override
    public Boolean run(Host host, Client client) {
      return host.withVolume(
          volume,
          open ->
              LiteralPaths.at(
                  open.vfs(),
                  path,
                  inode -> {
                    Inode changed = open.vfs().setFlag(inode.id(), InodeFlag.OVERWRITE, overwrite);
                    open.vfs().sync();
                    return changed.has(InodeFlag.OVERWRITE);
                  }));
    }
  }
}
