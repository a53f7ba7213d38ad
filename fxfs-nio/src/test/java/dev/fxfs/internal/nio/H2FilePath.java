package dev.fxfs.internal.nio;

import static java.nio.file.StandardCopyOption.ATOMIC_MOVE;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.URI;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.h2.store.fs.FilePath;
import org.h2.store.fs.FileUtils;

/**
 * Lets H2 use any provider's files, with a JDBC URL such as {@code jdbc:h2:fxfs:file:///...}. H2's
 * own class opens only the default file system's. Users copy this file, so it needs only H2.
 */
public final class H2FilePath extends FilePath {
  private interface Call<T> {
    T on(Path path) throws IOException;
  }

  private <T> T call(Call<T> call) {
    try {
      return call.on(path());
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private Path path() {
    return Path.of(URI.create(name));
  }

  private FilePath of(Path path) {
    return getPath(path.toUri().toString());
  }

  @Override
  public String getScheme() {
    return "fxfs";
  }

  @Override
  public FilePath getPath(String uri) {
    FilePath path = new H2FilePath();
    path.name = uri;
    return path;
  }

  @Override
  public FileChannel open(String mode) throws IOException {
    return FileChannel.open(path(), FileUtils.modeToOptions(mode));
  }

  @Override
  public long size() {
    return exists() ? call(Files::size) : 0;
  }

  @Override
  public void moveTo(FilePath target, boolean replace) {
    Path to = ((H2FilePath) target).path();
    call(path -> replace ? Files.move(path, to, ATOMIC_MOVE) : Files.move(path, to));
  }

  @Override
  public boolean createFile() {
    return !exists() && call(Files::createFile) != null;
  }

  @Override
  public boolean exists() {
    return Files.exists(path());
  }

  @Override
  public void delete() {
    call(Files::deleteIfExists);
  }

  @Override
  public List<FilePath> newDirectoryStream() {
    if (!isDirectory()) {
      return List.of();
    }
    return call(
        path -> {
          try (Stream<Path> files = Files.list(path)) {
            return files.map(this::of).toList();
          }
        });
  }

  @Override
  public FilePath toRealPath() {
    return of(path().normalize());
  }

  @Override
  public FilePath getParent() {
    Path parent = path().getParent();
    return parent == null ? null : of(parent);
  }

  @Override
  public boolean isDirectory() {
    return Files.isDirectory(path());
  }

  @Override
  public boolean isRegularFile() {
    return Files.isRegularFile(path());
  }

  @Override
  public boolean isAbsolute() {
    return true;
  }

  @Override
  public long lastModified() {
    return call(Files::getLastModifiedTime).toMillis();
  }

  @Override
  public boolean canWrite() {
    return Files.isWritable(path());
  }

  @Override
  public void createDirectory() {
    call(Files::createDirectories);
  }

  @Override
  public boolean setReadOnly() {
    return false;
  }
}
