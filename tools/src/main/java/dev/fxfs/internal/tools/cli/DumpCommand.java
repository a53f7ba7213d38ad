package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.tools.command.Dump;
import java.nio.file.Path;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = {
      "Show the structures on a device that is not mounted, one a line.",
      "%nEach line has a type, and then name=value fields, which change with the"
          + " on-disk format. File contents are left out. In a name, a byte that is not"
          + " printable ASCII is written as %%b9. Damage gives a line of the type damage, and"
          + " the exit status 1."
    },
    footer = {"%nExample:", "  fxfs dump layers demo.img"})
final class DumpCommand implements Subcommand {
  /** Often enough to stop soon when the output cannot be written. */
  private static final int ROWS_PER_FLUSH = 256;

  @Option(names = "--json", description = "Write each line as a JSON object.")
  boolean json;

  @Parameters(
      index = "0",
      paramLabel = "PART",
      description = "superblock, journal, layers or tree.")
  Dump.Part part = Dump.Part.SUPERBLOCK;

  @Parameters(index = "1", paramLabel = "DEVICE", description = Main.DEVICE)
  Path device = Path.of("");

  private long rowCount;

  @Override
  public int run(Context context) {
    context.router().requireUnmountedToCheck(device);
    Terminal terminal = context.terminal();
    int damageCount =
        Dump.run(
            device,
            part,
            (type, fields) -> {
              terminal.row(type, fields, json);
              if (++rowCount % ROWS_PER_FLUSH == 0) {
                terminal.flush();
              }
            });
    if (damageCount > 0) {
      throw FxfsException.corrupt(device + " is damaged; 'fxfs fsck' says more");
    }
    return DONE;
  }
}
