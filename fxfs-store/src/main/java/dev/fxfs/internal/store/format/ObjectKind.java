package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import java.util.List;

/** What an object is. The order is part of the format. */
public enum ObjectKind {
  /** The journal, a layer file or the superblocks. */
  SYSTEM,
  FILE,
  DIRECTORY,
  SYMLINK,
  FIFO,
  SOCKET,
  CHARACTER_DEVICE,
  BLOCK_DEVICE;

  private static final List<ObjectKind> ALL = List.of(values());

  static ObjectKind read(ByteReader in) {
    return ALL.get(in.count(ALL.size() - 1));
  }
}
