package dev.fxfs.internal.device;

/** Why an operation failed, in terms that a driver can map to an errno or a JDK exception. */
public enum ErrorCode {
  NOT_FOUND,
  /** An inode has no extended attribute of that name. */
  NO_ATTRIBUTE,
  EXISTS,
  NOT_DIRECTORY,
  IS_DIRECTORY,
  NOT_EMPTY,
  INVALID,
  NAME_TOO_LONG,
  NOT_PERMITTED,
  ACCESS_DENIED,
  /** A volume is encrypted, and no passphrase was given. */
  LOCKED,
  TOO_MANY_LINKS,
  /** A file has as many advisory locks as it can have. */
  TOO_MANY_LOCKS,
  FILE_TOO_LARGE,
  /** A name's hash equals that of another name in the directory. */
  OVERFLOW,
  UNSUPPORTED,
  NO_SPACE,
  /** A user, a group or a project has reached its limit. */
  QUOTA,
  /** A link, a rename or a copy would cross a border that it cannot, such as a project's. */
  CROSS_DEVICE,
  READ_ONLY,
  /** A file was in a snapshot that has been deleted. */
  STALE,
  /** Another opener holds the device. */
  BUSY,
  /** The device failed a read, write or flush. */
  IO,
  /** Fxfs wrote the bytes, but they are damaged. */
  CORRUPT,
  /** The bytes are intact, but in a format newer than this release knows. */
  TOO_NEW,
  /** The bytes were not written by Fxfs. */
  NOT_FXFS
}
