package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;

/**
 * Work that returns the space of a deleted snapshot or volume, in steps. {@code from} is the key at
 * which it continues.
 *
 * <pre>
 * sweep:   | tag | 0, or 1 to cancel | from, sized | volume id varint | last epoch of death varint |
 * release: | tag | 2                 | from, sized | tree id varint   | first epoch of birth varint |
 * disown:  | tag | 3                 | from, sized | volume id varint | first epoch that stays varint |
 * </pre>
 */
public sealed interface JobRecord {
  byte[] from();

  byte[] encode();

  /**
   * Goes through a volume's {@link Key.Dead} records up to those that died in {@code lastDied}, and
   * releases what no snapshot holds. With {@code cancel} it deletes all the records and releases
   * nothing, since a rollback has put the references back into use.
   */
  record Sweep(long volumeId, long lastDied, boolean cancel, byte[] from) implements JobRecord {
    public static Sweep of(long volumeId, long firstDied, long lastDied, boolean cancel) {
      return new Sweep(volumeId, lastDied, cancel, Key.Dead.first(volumeId, firstDied));
    }

    public byte[] end() {
      return Key.Dead.first(volumeId, lastDied + 1);
    }

    @Override
    public byte[] encode() {
      return write(cancel ? 1 : 0, from, volumeId, lastDied);
    }
  }

  /** Releases a tree's extents that were born in {@code firstBorn} or later, then its manifest. */
  record Release(long treeId, long firstBorn, byte[] from) implements JobRecord {
    public static Release of(long treeId, long firstBorn) {
      return new Release(treeId, firstBorn, new Key.Node(1).encode());
    }

    @Override
    public byte[] encode() {
      return write(2, from, treeId, firstBorn);
    }
  }

  /**
   * Deletes a volume's {@link Key.Dead} records that were born before {@code firstEpoch}, and
   * releases nothing. Around a promotion, another volume holds those references.
   */
  record Disown(long volumeId, long firstEpoch, byte[] from) implements JobRecord {
    public static Disown of(long volumeId, long firstEpoch) {
      return new Disown(volumeId, firstEpoch, Key.Dead.first(volumeId, 0));
    }

    public byte[] end() {
      return Key.Dead.first(volumeId + 1, 0);
    }

    public boolean covers(Key.Dead dead) {
      return dead.volumeId() == volumeId && dead.born() < firstEpoch;
    }

    @Override
    public byte[] encode() {
      return write(3, from, volumeId, firstEpoch);
    }
  }

  static JobRecord decode(byte[] value) {
    ByteReader in = Tag.expect(Tag.JOB, value);
    int kind = in.count(3);
    byte[] from = in.sized();
    long id = in.varintUpTo(Long.MAX_VALUE);
    long epoch = in.varintUpTo(VolumeRecord.MAX_EPOCH);
    in.expectEnd();
    return switch (kind) {
      case 2 -> new Release(id, epoch, from);
      case 3 -> new Disown(id, epoch, from);
      default -> new Sweep(id, epoch, kind == 1, from);
    };
  }

  private static byte[] write(int kind, byte[] from, long id, long epoch) {
    return Tag.start(Tag.JOB, false, 64).u8(kind).sized(from).varint(id).varint(epoch).toArray();
  }
}
