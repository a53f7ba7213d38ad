package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.util.List;

/** Whom a quota is for. The id is a uid, a gid or a project's top directory, and otherwise 0. */
public record QuotaScope(Kind kind, long id) {
  public static final QuotaScope VOLUME = new QuotaScope(Kind.VOLUME, 0);

  /** The order is part of the format. */
  public enum Kind {
    VOLUME,
    USER,
    GROUP,
    PROJECT
  }

  public static QuotaScope user(int uid) {
    return new QuotaScope(Kind.USER, Integer.toUnsignedLong(uid));
  }

  public static QuotaScope group(int gid) {
    return new QuotaScope(Kind.GROUP, Integer.toUnsignedLong(gid));
  }

  public static QuotaScope project(long directoryId) {
    return new QuotaScope(Kind.PROJECT, directoryId);
  }

  /** Every scope that an object is charged to. */
  public static List<QuotaScope> of(ObjectRecord record) {
    QuotaScope user = user(record.metadata().uid());
    QuotaScope group = group(record.metadata().gid());
    return record.project() == 0
        ? List.of(VOLUME, user, group)
        : List.of(VOLUME, user, group, project(record.project()));
  }

  ByteWriter write(ByteWriter out) {
    return out.u8(kind.ordinal()).ordered(id);
  }

  static QuotaScope read(ByteReader in) {
    return new QuotaScope(Kind.values()[in.count(Kind.values().length - 1)], in.ordered());
  }
}
