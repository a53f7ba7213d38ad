package dev.fxfs.internal.nio;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import java.io.ByteArrayInputStream;
import java.io.FileNotFoundException;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.URI;
import java.net.URL;
import java.net.URLConnection;
import java.net.UnknownServiceException;
import java.nio.file.FileSystemNotFoundException;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.attribute.BasicFileAttributes;
import java.util.Objects;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Reads a file as a {@code file:} URL does, while its file system is open. It never opens an image,
 * which would lock that for an unknown time.
 */
final class FxfsUrlConnection extends URLConnection {
  FxfsUrlConnection(URL url) {
    super(url);
  }

  private Path path() throws IOException {
    try {
      return Path.of(URI.create(url.getProtocol() + ":" + url.getFile()));
    } catch (FileSystemNotFoundException e) {
      throw new IOException(url + " can be read only while its file system is open", e);
    } catch (IllegalArgumentException e) {
      throw new IOException(e.getMessage(), e);
    }
  }

  @CanIgnoreReturnValue
  private BasicFileAttributes attributes() throws IOException {
    try {
      return Files.readAttributes(path(), BasicFileAttributes.class);
    } catch (NoSuchFileException e) {
      IOException missing = new FileNotFoundException(url.toString());
      missing.initCause(e);
      throw missing;
    }
  }

  @Override
  public void connect() throws IOException {
    attributes();
    connected = true;
  }

  /** A directory gives its names, one a line. */
  @Override
  public InputStream getInputStream() throws IOException {
    if (!attributes().isDirectory()) {
      return Files.newInputStream(path());
    }
    try (Stream<Path> entries = Files.list(path())) {
      String names =
          entries.map(entry -> entry.getFileName() + "\n").sorted().collect(Collectors.joining());
      return new ByteArrayInputStream(names.getBytes(UTF_8));
    }
  }

  @Override
  public OutputStream getOutputStream() throws IOException {
    throw new UnknownServiceException("an fxfs: URL is only read; write to its Path with Files");
  }

  @Override
  public long getContentLengthLong() {
    try {
      BasicFileAttributes file = attributes();
      return file.isDirectory() ? -1 : file.size();
    } catch (IOException unknown) {
      return -1;
    }
  }

  @Override
  public long getLastModified() {
    try {
      return attributes().lastModifiedTime().toMillis();
    } catch (IOException unknown) {
      return 0;
    }
  }

  @Override
  public String getContentType() {
    String name = url.getFile().substring(url.getFile().lastIndexOf('/') + 1);
    return Objects.requireNonNullElse(guessContentTypeFromName(name), "content/unknown");
  }
}
