package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.util.List;

/** Whom a quota is for. The id is a uid, a gid or a project's top directory, and otherwise 0. */
public record Scope(Kind kind, long id) {
  public static final Scope VOLUME = new Scope(Kind.VOLUME, 0);

  /** The order is part of the format. */
  public enum Kind {
    VOLUME,
    USER,
    GROUP,
    PROJECT
  }

  public static Scope user(int uid) {
    return new Scope(Kind.USER, Integer.toUnsignedLong(uid));
  }

  public static Scope group(int gid) {
    return new Scope(Kind.GROUP, Integer.toUnsignedLong(gid));
  }

  public static Scope project(long directoryId) {
    return new Scope(Kind.PROJECT, directoryId);
  }

  /** Every scope that an object is charged to. */
  public static List<Scope> of(ObjectRecord record) {
    Scope user = user(record.metadata().uid());
    Scope group = group(record.metadata().gid());
    return record.project() == 0
        ? List.of(VOLUME, user, group)
        : List.of(VOLUME, user, group, project(record.project()));
  }

  ByteWriter write(ByteWriter out) {
    return out.u8(kind.ordinal()).ordered(id);
  }

  static Scope read(ByteReader in) {
    return new Scope(Kind.values()[in.count(Kind.values().length - 1)], in.ordered());
  }
}
