package dev.fxfs.internal.posix;

/**
 * How a caller wants to open a file.
 *
 * @param access the owner's permission bits that it needs: 0400 to read, 0200 to write, or both
 * @param dropSetIds whether truncating clears the bits that {@link Vfs#dropSetIds} clears
 */
public record OpenMode(int access, boolean truncate, boolean dropSetIds) {
  public static final OpenMode READ = new OpenMode(0400, false, false);
}
