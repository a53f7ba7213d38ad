package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Item;
import java.util.ArrayList;
import java.util.List;

/**
 * One change to one tree. A journal record is the mutations of one or more transactions, one after
 * another.
 *
 * <pre>
 * | tree id varint | key, sized | value, sized; empty to delete |
 * </pre>
 */
public record Mutation(long treeId, byte[] key, byte[] value) {
  /** Far above any key that {@link Key} makes. */
  private static final int MAX_KEY_BYTES = 1024;

  public static void write(ByteWriter out, long treeId, byte[] key, byte[] value) {
    out.varint(treeId).sized(key).sized(value);
  }

  public static byte[] encodeAll(List<Mutation> mutations) {
    ByteWriter out = new ByteWriter(256);
    mutations.forEach(mutation -> write(out, mutation.treeId, mutation.key, mutation.value));
    return out.toArray();
  }

  public static List<Mutation> decodeAll(byte[] payload) {
    ByteReader in = new ByteReader(payload);
    List<Mutation> mutations = new ArrayList<>();
    while (in.remaining() > 0) {
      Mutation mutation = new Mutation(in.varint(), in.raw(in.count(MAX_KEY_BYTES)), in.sized());
      if (mutation.key.length == 0) {
        throw FxfsException.corrupt("a mutation has no key");
      }
      if (mutation.value.length > Item.MAX_VALUE_BYTES) {
        throw FxfsException.corrupt("the value of a mutation is too long");
      }
      mutations.add(mutation);
    }
    return mutations;
  }
}
