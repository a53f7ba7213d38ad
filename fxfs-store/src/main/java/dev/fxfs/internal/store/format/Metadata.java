package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;

/**
 * The part of an object that the POSIX rules own, and that the store does not interpret.
 *
 * @param parent the directory that holds this one, or 0 if this is no directory
 * @param device the number of a device node
 */
public record Metadata(
    int permissions,
    int uid,
    int gid,
    int links,
    long parent,
    long device,
    Time birth,
    Time access,
    Time modify,
    Time change) {
  /** For objects that no directory names. */
  public static final Metadata NONE = untimed(0, 0, 0, 0, 0, 0);

  private static final int MAX_PERMISSIONS = 07777;
  private static final long MAX_ID = 0xffff_ffffL;

  /** Metadata whose four times are all {@link Time#EPOCH}. */
  public static Metadata untimed(
      int permissions, int uid, int gid, int links, long parent, long device) {
    Time never = Time.EPOCH;
    return new Metadata(permissions, uid, gid, links, parent, device, never, never, never, never);
  }

  public Metadata withLinks(int newLinks, long newParent) {
    return new Metadata(
        permissions, uid, gid, newLinks, newParent, device, birth, access, modify, change);
  }

  public Metadata maskPermissions(int mask) {
    int kept = permissions & mask;
    return new Metadata(kept, uid, gid, links, parent, device, birth, access, modify, change);
  }

  public Metadata withoutAccessTime() {
    return new Metadata(
        permissions, uid, gid, links, parent, device, birth, Time.EPOCH, modify, change);
  }

  Metadata withWriteTimesOf(Metadata other) {
    return new Metadata(
        permissions, uid, gid, links, parent, device, birth, access, other.modify, other.change);
  }

  void write(ByteWriter out) {
    out.varint(permissions).varint(uid & MAX_ID).varint(gid & MAX_ID);
    out.varint(links).varint(parent).varint(device);
    birth.write(out, Time.EPOCH);
    access.write(out, birth);
    modify.write(out, access);
    change.write(out, modify);
  }

  static Metadata read(ByteReader in) {
    int permissions = in.count(MAX_PERMISSIONS);
    int uid = (int) in.varintUpTo(MAX_ID);
    int gid = (int) in.varintUpTo(MAX_ID);
    int links = in.count(Integer.MAX_VALUE);
    long parent = in.varint();
    long device = in.varint();
    Time birth = Time.read(in, Time.EPOCH);
    Time access = Time.read(in, birth);
    Time modify = Time.read(in, access);
    Time change = Time.read(in, modify);
    return new Metadata(
        permissions, uid, gid, links, parent, device, birth, access, modify, change);
  }
}
