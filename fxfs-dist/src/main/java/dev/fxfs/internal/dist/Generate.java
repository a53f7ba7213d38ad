package dev.fxfs.internal.dist;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.fxfs.internal.tools.cli.Main;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.ZoneOffset;
import java.time.ZonedDateTime;
import java.time.format.DateTimeFormatter;
import java.util.Comparator;
import java.util.List;
import java.util.Locale;
import java.util.stream.Stream;
import java.util.zip.Deflater;
import org.apache.commons.compress.compressors.gzip.GzipCompressorOutputStream;
import org.apache.commons.compress.compressors.gzip.GzipParameters;
import picocli.AutoComplete;
import picocli.CommandLine;

/** Generates {@code prefix} for both packages, and {@code debian} for the Debian one alone. */
public final class Generate {
  private final Path prefix;
  private final Path debian;
  private final String version;
  private final ZonedDateTime now = ZonedDateTime.now(ZoneOffset.UTC);

  private Generate(Path directory, String version) {
    this.prefix = directory.resolve("prefix");
    this.debian = directory.resolve("debian");
    this.version = version;
  }

  /** Takes the directory, the version and the launcher. The class path is that of the command. */
  public static void main(String[] args) throws IOException {
    Path directory = Path.of(args[0]);
    clear(directory);
    new Generate(directory, args[1]).run(Path.of(args[2]));
  }

  /** Deletes earlier output, so that a removed command leaves no manual page behind. */
  private static void clear(Path directory) throws IOException {
    try (Stream<Path> old = Files.walk(Files.createDirectories(directory))) {
      for (Path path : old.sorted(Comparator.reverseOrder()).toList()) {
        Files.delete(path);
      }
    }
  }

  private void run(Path launcher) throws IOException {
    // The assembly would leave out the links in sbin if their target were missing.
    Files.copy(launcher, Files.createDirectories(prefix.resolve("bin")).resolve("fxfs"));
    CommandLine fxfs = Main.model("");
    ManPages pages = new ManPages(version, now.toLocalDate());
    writePage("fxfs", 1, pages.overview(fxfs, resource("fxfs.roff")));
    for (CommandLine command : fxfs.getSubcommands().values()) {
      writePage("fxfs-" + command.getCommandName(), 1, pages.command(command));
    }
    for (String command : List.of("mkfs", "fsck", "mount.fxfs")) {
      String name = command.replace(".fxfs", "") + ".fxfs";
      CommandLine model = requireNonNull(Main.model(command).getSubcommands().get(command));
      writePage(name, 8, pages.helper(name, model));
      Path link = Files.createDirectories(prefix.resolve("sbin")).resolve(name);
      Files.createSymbolicLink(link, Path.of("../bin/fxfs"));
    }
    // A remount looks for the helper under the type that the mount table shows, and fstab may too.
    for (String name : List.of("mount.fuse", "mount.fuseblk", "fsck.fuse", "fsck.fuseblk")) {
      Files.createSymbolicLink(prefix.resolve("sbin/" + name + ".fxfs"), Path.of("../bin/fxfs"));
    }
    // It is sourced, never run.
    String completion = AutoComplete.bash("fxfs", fxfs).replaceFirst("#!.*\n", "");
    write(prefix.resolve("share/bash-completion/completions/fxfs"), completion);
    List<Path> classPath =
        Stream.of(System.getProperty("java.class.path").split(File.pathSeparator))
            .map(Path::of)
            .toList();
    write(prefix.resolve("share/doc/fxfs/NOTICES"), Notices.of(resource("notices.txt"), classPath));
    write(debian.resolve("copyright"), resource("copyright.txt"));
    String date = now.format(DateTimeFormatter.ofPattern("EEE, dd MMM yyyy HH:mm:ss Z", Locale.US));
    writeZipped(debian.resolve("changelog.gz"), resource("changelog.txt").formatted(version, date));
  }

  private void writePage(String name, int section, String roff) throws IOException {
    writeZipped(
        prefix.resolve("share/man/man" + section + "/" + name + "." + section + ".gz"), roff);
  }

  private static String resource(String name) throws IOException {
    try (InputStream in = Generate.class.getResourceAsStream(name)) {
      return new String(in.readAllBytes(), UTF_8);
    }
  }

  private static void write(Path file, String text) throws IOException {
    Files.createDirectories(file.getParent());
    Files.writeString(file, text);
  }

  /** Debian wants the best compression, and a header that says so. */
  private static void writeZipped(Path file, String text) throws IOException {
    Files.createDirectories(file.getParent());
    GzipParameters best = new GzipParameters();
    best.setCompressionLevel(Deflater.BEST_COMPRESSION);
    try (OutputStream out = new GzipCompressorOutputStream(Files.newOutputStream(file), best)) {
      out.write(text.getBytes(UTF_8));
    }
  }
}
