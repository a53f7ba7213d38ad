package dev.fxfs.internal.tests.model;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.portable.Delta;
import dev.fxfs.internal.store.portable.Deltas;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.ReplicationSource;
import dev.fxfs.internal.store.portable.VolumeLoader;
import dev.fxfs.internal.store.portable.VolumeSettings;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;

/** A copy of a volume in memory, which learns only from the changes between stills. */
public final class Mirror {
  public static final String OWNER = "mirror";

  private final NavigableMap<byte[], Stored> records = new TreeMap<>(Arrays::compareUnsigned);
  private long stillId = -1;

  /** One record. Buffers compare by their contents. */
  public record Stored(ByteBuffer key, ByteBuffer value, ByteBuffer blocks) {
    public static Stored of(byte[] key, byte[] value, byte[] blocks) {
      return new Stored(ByteBuffer.wrap(key), ByteBuffer.wrap(value), ByteBuffer.wrap(blocks));
    }

    static Stored of(Delta delta) {
      return of(delta.key(), delta.after(), delta.blocks());
    }
  }

  public static List<Stored> list(ReplicationSnapshot still) {
    List<Stored> all = new ArrayList<>();
    try (Deltas deltas = still.read(null, null)) {
      for (Delta delta = deltas.next(); delta != null; delta = deltas.next()) {
        all.add(Stored.of(delta));
      }
    }
    return all;
  }

  public static VolumeLoader load(
      Engine engine, String name, VolumeSettings settings, List<Stored> records) {
    VolumeLoader loader = engine.load(name, VolumeSettings.decode(settings.encode()));
    records.forEach(one -> loader.add(one.key.array(), one.value.array(), one.blocks.array()));
    return loader;
  }

  public List<Stored> records() {
    return List.copyOf(records.values());
  }

  /** The state that this has, or null if the store has let go of it. */
  public ReplicationSnapshot still(ReplicationSource source) {
    return source.find(stillId);
  }

  /** Goes on from a still that equals this. */
  public void adopt(ReplicationSnapshot still) {
    stillId = still.id();
  }

  /** Catches up, resuming after each {@code stride} records. Returns the bytes that it took. */
  public long follow(ReplicationSource source, int stride) {
    ReplicationSnapshot base = still(source);
    boolean changed = base == null || source.changedSince(base);
    if (base == null) {
      records.clear();
    }
    ReplicationSnapshot next = source.take(OWNER);
    long bytes = 0;
    byte[] last = null;
    for (int count = stride; count == stride; ) {
      try (Deltas deltas = next.read(base, last)) {
        for (count = 0; count < stride; count++) {
          Delta delta = deltas.next();
          if (delta == null) {
            break;
          }
          assertThat(last == null || Arrays.compareUnsigned(last, delta.key()) < 0).isTrue();
          last = delta.key();
          bytes += apply(delta);
        }
      }
    }
    assertThat(changed || bytes == 0).as("a change was announced").isTrue();
    if (base != null) {
      source.release(base);
    }
    adopt(next);
    return bytes;
  }

  private long apply(Delta delta) {
    Stored now = delta.after() == null ? null : Stored.of(delta);
    Stored old = now == null ? records.remove(delta.key()) : records.put(delta.key(), now);
    assertThat(now != null || old != null).as("a deleted record was there").isTrue();
    return delta.key().length + (now == null ? 0 : now.value.limit() + now.blocks.limit());
  }
}
