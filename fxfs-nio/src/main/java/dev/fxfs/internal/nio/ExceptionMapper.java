package dev.fxfs.internal.nio;

import dev.fxfs.internal.device.FxfsException;
import java.io.IOException;
import java.nio.file.AccessDeniedException;
import java.nio.file.DirectoryNotEmptyException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** Turns the engine's failures into the exceptions that the JDK's own provider throws. */
public final class ExceptionMapper {
  private ExceptionMapper() {}

  /** Keeps the failure's message, since the image's path does not name the volume or snapshot. */
  public static IOException ofImage(FxfsException failure, ImageLocation image) {
    String file = image.toString();
    String reason = String.valueOf(failure.getMessage());
    reason = reason.startsWith(file + ": ") ? reason.substring(file.length() + 2) : reason;
    return caused(
        switch (failure.code()) {
          case NOT_FOUND -> new NoSuchFileException(file, null, reason);
          case EXISTS -> new FileAlreadyExistsException(file, null, reason);
          case ACCESS_DENIED, LOCKED -> new AccessDeniedException(file, null, reason);
          default -> new FileSystemException(file, null, reason);
        },
        failure);
  }

  static IOException of(FxfsException failure, Path path, @Nullable Path otherPath) {
    String file = path.toString();
    String other = otherPath == null ? null : otherPath.toString();
    return caused(
        switch (failure.code()) {
          case NOT_FOUND -> new NoSuchFileException(file, other, null);
          case EXISTS -> new FileAlreadyExistsException(other == null ? file : other);
          case NOT_EMPTY -> new DirectoryNotEmptyException(other == null ? file : other);
          default -> new FileSystemException(file, other, failure.getMessage());
        },
        failure);
  }

  private static IOException caused(IOException exception, FxfsException cause) {
    exception.initCause(cause);
    return exception;
  }
}
