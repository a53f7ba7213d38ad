package dev.fxfs.internal.posix.backend;

import java.util.Set;

/**
 * The attributes of one file, directory or special file.
 *
 * @param permissions the low twelve bits of the mode
 * @param uid unsigned, as is {@code gid}
 * @param links for a directory, 2 plus its subdirectories; 0 once the last name is gone
 * @param sizeBytes for a directory, its number of entries, so that emptiness needs no scan
 * @param device the number of the device that a device node stands for, as Linux encodes it
 * @param parent for a directory, the one that holds it (the root holds itself); otherwise 0
 * @param flags empty unless it is a regular file or a directory
 */
public record Inode(
    long id,
    FileType type,
    int permissions,
    int uid,
    int gid,
    int links,
    long sizeBytes,
    long allocatedBytes,
    long device,
    long parent,
    Timestamp accessTime,
    Timestamp modifyTime,
    Timestamp changeTime,
    Timestamp birthTime,
    Set<InodeFlag> flags) {
  public static final int PERMISSION_BITS = 07777;
  public static final int SET_UID = 04000;
  public static final int SET_GID = 02000;

  public boolean has(InodeFlag flag) {
    return flags.contains(flag);
  }

  public boolean isDirectory() {
    return type == FileType.DIRECTORY;
  }

  /** Sets the change time, as a change to the attributes does. */
  public Inode changedAt(Timestamp now) {
    return withTimes(accessTime, modifyTime, now);
  }

  /** Sets the modification and change times, as a change to the data or the entries does. */
  public Inode modifiedAt(Timestamp now) {
    return withTimes(accessTime, now, now);
  }

  public Inode withPermissions(int newPermissions) {
    return with(newPermissions, uid, gid, links, sizeBytes, allocatedBytes, parent, flags);
  }

  public Inode withOwner(int newUid, int newGid) {
    return with(permissions, newUid, newGid, links, sizeBytes, allocatedBytes, parent, flags);
  }

  public Inode withLinks(int newLinks) {
    return with(permissions, uid, gid, newLinks, sizeBytes, allocatedBytes, parent, flags);
  }

  public Inode withSize(long newSizeBytes, long newAllocatedBytes) {
    return with(permissions, uid, gid, links, newSizeBytes, newAllocatedBytes, parent, flags);
  }

  public Inode withParent(long newParent) {
    return with(permissions, uid, gid, links, sizeBytes, allocatedBytes, newParent, flags);
  }

  public Inode withTimes(Timestamp access, Timestamp modify, Timestamp change) {
    return new Inode(
        id,
        type,
        permissions,
        uid,
        gid,
        links,
        sizeBytes,
        allocatedBytes,
        device,
        parent,
        access,
        modify,
        change,
        birthTime,
        flags);
  }

  public Inode withId(long newId) {
    return new Inode(
        newId,
        type,
        permissions,
        uid,
        gid,
        links,
        sizeBytes,
        allocatedBytes,
        device,
        parent,
        accessTime,
        modifyTime,
        changeTime,
        birthTime,
        flags);
  }

  public Inode withFlags(Set<InodeFlag> newFlags) {
    return with(
        permissions, uid, gid, links, sizeBytes, allocatedBytes, parent, Set.copyOf(newFlags));
  }

  private Inode with(
      int permissions,
      int uid,
      int gid,
      int links,
      long sizeBytes,
      long allocatedBytes,
      long parent,
      Set<InodeFlag> flags) {
    return new Inode(
        id,
        type,
        permissions,
        uid,
        gid,
        links,
        sizeBytes,
        allocatedBytes,
        device,
        parent,
        accessTime,
        modifyTime,
        changeTime,
        birthTime,
        flags);
  }
}
