package dev.fxfs.internal.device;

import java.io.File;
import java.io.IOException;
import java.nio.channels.ClosedChannelException;
import java.nio.file.AccessDeniedException;
import java.nio.file.FileAlreadyExistsException;
import java.nio.file.FileSystemException;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;

/** Turns an {@link IOException} of the host into a one-line {@link FxfsException}. */
public final class HostErrors {
  private HostErrors() {}

  static FxfsException refusal(ErrorCode code, Path path, String reason) {
    return new FxfsException(code, Printable.line(path) + ": " + reason);
  }

  static FxfsException failure(Path path, String action, IOException cause) {
    return failure(Printable.line(path) + ": cannot " + action, cause);
  }

  /**
   * Whether a write failed because the file's disk is full or its owner is at a quota. Java gives
   * no errno, and the text may be translated, so the disk is asked too.
   */
  static boolean isNoSpace(Path path, IOException cause) {
    String text = String.valueOf(cause.getMessage());
    File file = path.toFile();
    return text.equals("No space left on device")
        || text.equals("Disk quota exceeded")
        || (file.getTotalSpace() > 0 && file.getUsableSpace() == 0);
  }

  /** The line is {@code attempt}, a colon and the host's reason. */
  public static FxfsException failure(String attempt, IOException cause) {
    ErrorCode code = ErrorCode.IO;
    String reason = cause instanceof FileSystemException e ? e.getReason() : cause.getMessage();
    if (cause instanceof NoSuchFileException) {
      code = ErrorCode.NOT_FOUND;
      reason = "no such file or directory";
    } else if (cause instanceof AccessDeniedException) {
      code = ErrorCode.ACCESS_DENIED;
      reason = "permission denied";
    } else if (cause instanceof FileAlreadyExistsException) {
      code = ErrorCode.EXISTS;
      reason = "it already exists";
    } else if (cause instanceof ClosedChannelException) {
      reason = "it is closed";
    } else if (reason == null) {
      reason = cause.getClass().getSimpleName();
    }
    return new FxfsException(code, attempt + ": " + reason, cause);
  }
}
