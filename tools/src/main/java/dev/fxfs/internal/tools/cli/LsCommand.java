package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.archive.Problems;
import dev.fxfs.internal.archive.SortedListing;
import dev.fxfs.internal.archive.VolumePath;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.tools.command.Client;
import dev.fxfs.internal.tools.command.Event;
import dev.fxfs.internal.tools.command.FileAccess;
import dev.fxfs.internal.tools.command.FileRequest;
import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.VolumeChoice;
import java.time.DateTimeException;
import java.time.Instant;
import java.time.ZoneId;
import java.time.format.DateTimeFormatter;
import java.util.Locale;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Option;
import picocli.CommandLine.Parameters;

@Command(
    description = {
      "List a directory, or describe a file.",
      "%nSymlinks are followed within the volume, but the last one only if PATH ends with a"
          + " slash. A directory's size is its number of entries. One with over 262,144 is"
          + " sorted in parts. Unprintable bytes and backslashes are written as \\xNN, and can be"
          + " typed that way."
    },
    footer = {"%nExample:", "  fxfs ls -l demo.img /photos"})
final class LsCommand implements Subcommand {
  /** In the order of {@link FileType}. */
  private static final String TYPE_LETTERS = "-dlpscb";

  @Mixin ReadOptions volume = new ReadOptions();

  @Option(names = "-l", description = "Show mode, links, owner, group, size and time.")
  boolean details;

  @Option(names = "--json", description = Main.JSON)
  boolean json;

  @Mixin ClusterOptions tls = new ClusterOptions();

  @Parameters(index = "0", paramLabel = "TARGET", description = Target.ANY)
  Target target = Target.NONE;

  @Parameters(index = "1", arity = "0..1", paramLabel = "PATH", description = FileOperands.PATH)
  String path = "/";

  @Override
  public int run(Context context) {
    Terminal terminal = context.terminal();
    Terminal.JsonList list = terminal.jsonList("entries");
    Problems problems = new Problems(terminal::message);
    byte[] listed = FileOperands.bytesOf(path);
    target
        .open(context, tls)
        .runOnFiles(
            volume,
            choice -> new ListFiles(choice, listed),
            new Client(
                FileOperands.reporting(
                    problems,
                    event -> {
                      Listed file = (Listed) event;
                      if (json) {
                        list.add(file);
                      } else {
                        terminal.line(details ? describe(file) : file.name());
                      }
                    }),
                Streams.none()));
    if (json) {
      list.end();
    }
    return FileOperands.statusOf(problems);
  }

  private static String describe(Listed file) {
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

  private static String modeOf(Listed file) {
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

  /** Sends a {@link Listed} for each entry of a directory, or for one file, and returns true. */
  record ListFiles(VolumeChoice volume, byte[] path) implements FileRequest<Boolean> {
    @Override
    public Boolean runOn(FileAccess files, Client client) {
      return files.read(
          vfs -> {
            boolean follow = path.length > 0 && path[path.length - 1] == '/';
            try (VolumePath found = VolumePath.find(vfs, path, follow)) {
              if (!found.inode().isDirectory()) {
                client.send(describe(vfs, found.name(), found.inode()));
                return true;
              }
              SortedListing listing = new SortedListing(vfs, found.inode().id());
              for (Name name = listing.next(); name != null; name = listing.next()) {
                files.requireOpen();
                sendEntry(vfs, found.inode().id(), name, client);
              }
              return true;
            }
          });
    }

    private static void sendEntry(Vfs vfs, long directory, Name name, Client client) {
      Event event = null;
      try {
        Inode inode = vfs.lookup(directory, name);
        if (inode != null) {
          try {
            event = describe(vfs, name, inode);
          } finally {
            vfs.forget(inode.id(), 1);
          }
        }
      } catch (FxfsException e) {
        event = new Event.Skipped(name + ": " + e.getMessage());
      }
      if (event != null) {
        client.send(event);
      }
    }

    private static Listed describe(Vfs vfs, Name name, Inode inode) {
      return new Listed(
          name.toString(),
          inode.type().name().toLowerCase(Locale.ROOT),
          inode.permissions(),
          inode.links(),
          Integer.toUnsignedLong(inode.uid()),
          Integer.toUnsignedLong(inode.gid()),
          inode.sizeBytes(),
          inode.modifyTime().seconds(),
          inode.type() == FileType.SYMLINK ? Printable.of(vfs.readLink(inode.id())) : null);
    }
  }

  /** An entry of a directory. {@code target} is a symlink's. */
  record Listed(
      String name,
      String type,
      int mode,
      int links,
      long uid,
      long gid,
      long sizeBytes,
      long modifiedSeconds,
      @Nullable String target)
      implements Event {}
}
