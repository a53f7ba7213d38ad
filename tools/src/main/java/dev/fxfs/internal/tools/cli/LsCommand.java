package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.ListFiles;
import dev.fxfs.internal.tools.command.Streams;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = "List a directory, or describe a file.",
    footer = {"%nExample:", "  fxfs ls -l demo.img /photos"})
final class LsCommand implements Subcommand {
  /** In the order of {@link FileType}. */
  private static final String TYPE_LETTERS = "-dlpscb";

  @Mixin SourceOptions volume = new SourceOptions();

  @Option(names = "-l", description = "Show mode, links, owner, group, size and time.")
  boolean details;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(index = "0", paramLabel = "TARGET", description = Target.ANY)
  Target target = Target.NONE;

  @Parameters(index = "1", arity = "0..1", paramLabel = "PATH", description = FileOptions.PATH)
  String path = "/";

  @Override
  public int run(Context context) {
    Terminal terminal = context.terminal();
    Terminal.JsonList list = terminal.jsonList("entries");
    Problems problems = new Problems(terminal::message);
    byte[] listed = FileOptions.bytesOf(path);
    volume.runOnFiles(
        context,
        target,
        tls,
        choice -> new ListFiles(choice, listed),
        FileOptions.reporting(
            problems,
            event -> {
              Event.Listed file = (Event.Listed) event;
              if (json) {
                list.add(file);
              } else {
                terminal.line(details ? describe(file) : file.name());
              }
            }),
        Streams.none());
    if (json) {
      list.end();
    }
    return FileOptions.statusOf(problems);
  }

  private static String describe(Event.Listed file) {
    return String.format(
        Locale.ROOT,
        "%s %3d %5d %5d %12d %s %s%s",
        modeOf(file),
        file.links(),
        file.uid(),
        file.gid(),
        file.sizeBytes(),
        timeOf(file.modifiedSeconds()),
        file.name(),
        file.target() == null ? "" : " -> " + file.target());
  }

  private static String modeOf(Event.Listed file) {
    StringBuilder text = new StringBuilder();
    text.append(
        TYPE_LETTERS.charAt(FileType.valueOf(file.type().toUpperCase(Locale.ROOT)).ordinal()));
    for (int who = 0; who < 3; who++) {
      int bits = file.mode() >> (6 - 3 * who);
      boolean special = (file.mode() & (Inode.SET_UID >> who)) != 0;
      text.append((bits & 4) == 0 ? '-' : 'r').append((bits & 2) == 0 ? '-' : 'w');
      text.append((!special ? "-x" : who == 2 ? "Tt" : "Ss").charAt(bits & 1));
    }
    return text.toString();
  }

  private static String timeOf(long seconds) {
    try {
      return DateTimeFormatter.ofPattern("uuuu-MM-dd HH:mm", Locale.ROOT)
          .format(Instant.ofEpochSecond(seconds).atZone(ZoneId.systemDefault()));
    } catch (DateTimeException beyondTheCalendar) {
      return Long.toString(seconds);
    }
  }
}
