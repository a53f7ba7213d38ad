package dev.fxfs.internal.tools.cli;

import dev.fxfs.internal.tools.command.Streams;
import dev.fxfs.internal.tools.host.Text;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.channels.Channels;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.nio.file.attribute.PosixFilePermission;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.Locale;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.zip.GZIPOutputStream;
import picocli.CommandLine.TypeConversionException;

/** An archive being written. It gets its name, in place of an older one, once it is durable. */
final class TarFile implements AutoCloseable {
  private static final int GZIP_BUFFER_BYTES = 64 << 10;

  private final Path path;
  private final Path partial;
  private final FileChannel file;
  private final OutputStream out;

  /** Whether a destination is meant as an archive. Throws for a packing that is not offered. */
  static boolean isNameOfOne(Path path) {
    String name = path.toString().toLowerCase(Locale.ROOT);
    if (Files.isDirectory(path)) {
      return false;
    } else if (name.matches("(?s).*\\.(tar\\.(xz|zst|bz2|lz4?|z)|txz|tbz2?|tzst|zip)")) {
      throw new TypeConversionException(
          "only .tar and .tar.gz are written; export to - and pipe it through a packer");
    }
    return name.endsWith(".tar") || isGzip(path);
  }

  private static boolean isGzip(Path path) {
    return path.toString().matches("(?is).*\\.(tar\\.gz|tgz)");
  }

  TarFile(Path named) {
    try {
      boolean exists = Files.exists(named);
      path = exists ? named.toRealPath() : named.toAbsolutePath();
      if (exists && !Files.isRegularFile(path)) {
        throw new IOException("it is not a regular file; export to - and redirect that");
      }
      partial =
          path.resolveSibling(
              ".fxfs-export-" + Long.toHexString(ThreadLocalRandom.current().nextLong()));
      // An archive that was private stays so.
      Set<PosixFilePermission> permissions =
          exists
              ? Files.getPosixFilePermissions(path)
              : PosixFilePermissions.fromString("rw-rw-rw-");
      file =
          FileChannel.open(
              partial,
              Set.of(StandardOpenOption.CREATE_NEW, StandardOpenOption.WRITE),
              PosixFilePermissions.asFileAttribute(permissions));
      OutputStream plain = Channels.newOutputStream(file);
      out = isGzip(named) ? new GZIPOutputStream(plain, GZIP_BUFFER_BYTES) : plain;
    } catch (IOException e) {
      throw Text.cannot("create " + named, e);
    }
  }

  OutputStream out() {
    return Streams.to(out, path.toString()).out();
  }

  void commit() {
    try {
      if (out instanceof GZIPOutputStream gzip) {
        gzip.finish();
      }
      file.force(true);
      out.close();
      Files.move(partial, path, StandardCopyOption.ATOMIC_MOVE);
      try (FileChannel directory = FileChannel.open(path.resolveSibling("."))) {
        directory.force(true);
      }
    } catch (IOException e) {
      throw Text.cannot("write to " + path, e);
    }
  }

  @Override
  public void close() {
    try (file) {
      Files.deleteIfExists(partial);
    } catch (IOException e) {
      throw Text.cannot("remove " + partial, e);
    }
  }
}
