package dev.fxfs.internal.replica;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import java.util.Arrays;

/** The kinds of key other than the head. A key is its kind's letter and an id of eight bytes. */
enum ReplicaKey {
  GARBAGE('g'),
  PAGES('p'),
  PINS('r');

  private static final int KEY_BYTES = 1 + Long.BYTES;

  private final char letter;

  ReplicaKey(char letter) {
    this.letter = letter;
  }

  static long idOf(byte[] key) {
    return new ByteReader(key, 1, key.length).u64();
  }

  static boolean isOurs(byte[] key) {
    return key.length == KEY_BYTES && Arrays.stream(values()).anyMatch(s -> s.letter == key[0]);
  }

  byte[] key(long id) {
    return new ByteWriter(KEY_BYTES).u8(letter).u64(id).toArray();
  }

  /** The exclusive end of the keys of this kind. */
  byte[] end() {
    return new byte[] {(byte) (letter + 1)};
  }
}
