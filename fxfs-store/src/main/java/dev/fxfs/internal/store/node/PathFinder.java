package dev.fxfs.internal.store.node;

import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.store.format.Encryption;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.RecordSource;
import java.util.ArrayDeque;
import java.util.Collection;
import org.jspecify.annotations.Nullable;

/** Names an object by following link records up to the root. It takes no lock. */
public final class PathFinder {
  /** A damaged volume may hold a loop. No path that a program can open has more parts. */
  private static final int MAX_DEPTH = 2048;

  private PathFinder() {}

  /** One of the object's paths, or null if none can be read, as when the volume is locked. */
  public static byte @Nullable [] pathOf(
      RecordSource volume, Encryption encryption, long objectId) {
    ArrayDeque<byte[]> names = new ArrayDeque<>();
    try {
      for (long id = objectId; id != WellKnown.ROOT_DIRECTORY; ) {
        Key.Link link = volume.firstKey(new Key.Link(id, 0, 0), new Key.Link(id, -1, -1));
        if (link == null || names.size() == MAX_DEPTH) {
          return null;
        }
        byte[] entry = volume.get(link.entry().encode());
        if (entry == null) {
          return null;
        }
        names.addFirst(
            encryption.decryptName(link.directoryId(), EntryRecord.decode(entry).name()));
        id = link.directoryId();
      }
    } catch (FxfsException damaged) {
      return null;
    }
    return join(names);
  }

  /** The absolute path that consists of these names. */
  public static byte[] join(Collection<byte[]> names) {
    ByteWriter path = new ByteWriter(64);
    for (byte[] name : names) {
      path.u8('/').raw(name);
    }
    return names.isEmpty() ? new byte[] {'/'} : path.toArray();
  }

  /** The object's path for a message, or its id. Messages reach the log, which is not encrypted. */
  public static String describe(RecordSource volume, Encryption encryption, long objectId) {
    byte[] path = encryption.isEncrypted() ? null : pathOf(volume, encryption, objectId);
    return path == null ? "inode " + objectId : Printable.of(path);
  }
}
