package dev.fxfs.internal.fuse.linux;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.stream.Stream;

/** Linux's error numbers, and how they relate to {@link ErrorCode}. */
public final class Errno {
  public static final int EPERM = 1;
  public static final int ENOENT = 2;
  public static final int EINTR = 4;
  public static final int EIO = 5;
  public static final int ENXIO = 6;
  public static final int E2BIG = 7;
  public static final int EAGAIN = 11;
  public static final int EACCES = 13;
  public static final int EBUSY = 16;
  public static final int EEXIST = 17;
  public static final int EXDEV = 18;
  public static final int ENODEV = 19;
  public static final int ENOTDIR = 20;
  public static final int EISDIR = 21;
  public static final int EINVAL = 22;
  public static final int ENOTTY = 25;
  public static final int EFBIG = 27;
  public static final int ENOSPC = 28;
  public static final int EROFS = 30;
  public static final int EMLINK = 31;
  public static final int ERANGE = 34;
  public static final int ENAMETOOLONG = 36;
  public static final int ENOLCK = 37;
  public static final int ENOSYS = 38;
  public static final int ENOTEMPTY = 39;
  public static final int ENODATA = 61;
  public static final int EOVERFLOW = 75;
  public static final int EOPNOTSUPP = 95;
  public static final int ECONNABORTED = 103;
  public static final int ENOTCONN = 107;
  public static final int ESTALE = 116;
  public static final int EDQUOT = 122;

  private Errno() {}

  /** Never ENOSYS, which would make the kernel stop sending the request and report success. */
  public static int of(ErrorCode code) {
    return switch (code) {
      case NOT_FOUND -> ENOENT;
      case NO_ATTRIBUTE -> ENODATA;
      case EXISTS -> EEXIST;
      case NOT_DIRECTORY -> ENOTDIR;
      case IS_DIRECTORY -> EISDIR;
      case NOT_EMPTY -> ENOTEMPTY;
      case INVALID -> EINVAL;
      case NAME_TOO_LONG -> ENAMETOOLONG;
      case NOT_PERMITTED -> EPERM;
      case ACCESS_DENIED, LOCKED -> EACCES;
      case TOO_MANY_LINKS -> EMLINK;
      case TOO_MANY_LOCKS -> ENOLCK;
      case FILE_TOO_LARGE -> EFBIG;
      case OVERFLOW -> EOVERFLOW;
      case UNSUPPORTED -> EOPNOTSUPP;
      case NO_SPACE -> ENOSPC;
      case QUOTA -> EDQUOT;
      case CROSS_DEVICE -> EXDEV;
      case READ_ONLY -> EROFS;
      case STALE -> ESTALE;
      case BUSY -> EBUSY;
      case IO, CORRUPT, TOO_NEW, NOT_FXFS -> EIO;
    };
  }

  static FxfsException lastFailure(String attempt) {
    return failure(attempt, Libc.errno());
  }

  /** The exception for a failed system call: what was tried, then the text of the errno. */
  static FxfsException failure(String attempt, int errno) {
    ErrorCode code =
        Stream.of(ErrorCode.values())
            .filter(each -> of(each) == errno)
            .findFirst()
            .orElse(ErrorCode.IO);
    return new FxfsException(code, attempt + ": " + Libc.calls().strerror(errno));
  }
}
