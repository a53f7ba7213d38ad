package dev.fxfs.internal.store.node;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Encryption;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.PlaintextNames;
import dev.fxfs.internal.store.tree.Tree;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The directory entries of one volume. The caller has locked the directory. Thread-safe. */
public final class Directories {
  private final Tree tree;
  private final long hashSeed;
  private final Encryption encryption;

  /** An entry and its place in the directory's order. */
  public record Listed(long hash, EntryRecord entry) {}

  public Directories(Tree tree, long hashSeed, Encryption encryption) {
    this.encryption = encryption;
    this.tree = tree;
    this.hashSeed = hashSeed;
  }

  public @Nullable Listed lookup(Transaction transaction, long directoryId, byte[] name) {
    byte[] stored = storedName(transaction, directoryId, name);
    long hash = EntryRecord.hash(hashSeed, stored);
    byte[] value = transaction.get(tree, new Key.Entry(directoryId, hash).encode());
    if (value == null) {
      return null;
    }
    EntryRecord entry = EntryRecord.decode(value);
    return Arrays.equals(entry.name(), stored) ? new Listed(hash, entry.named(name)) : null;
  }

  /** Adds a name that the directory does not have. */
  public void add(Transaction transaction, long directoryId, EntryRecord entry) {
    EntryRecord stored = entry.named(encryption.encryptName(directoryId, entry.name()));
    long hash = EntryRecord.hash(hashSeed, stored.name());
    byte[] key = new Key.Entry(directoryId, hash).encode();
    if (transaction.get(tree, key) != null) {
      throw new FxfsException(
          ErrorCode.OVERFLOW, "the directory has another name with the same hash; pick another");
    }
    transaction.put(tree, key, stored.encode());
    transaction.put(tree, new Key.Link(entry.child(), directoryId, hash).encode(), Marker.encode());
  }

  /** Removes a name that the directory has for {@code child}, and returns its link. */
  @CanIgnoreReturnValue
  public Key.Link remove(Transaction transaction, long directoryId, byte[] name, long child) {
    long hash = EntryRecord.hash(hashSeed, storedName(transaction, directoryId, name));
    transaction.delete(tree, new Key.Entry(directoryId, hash).encode());
    Key.Link link = new Key.Link(child, directoryId, hash);
    transaction.delete(tree, link.encode());
    return link;
  }

  /** Up to {@code max} committed entries whose hash is above {@code afterHash}, in order. */
  public List<Listed> list(long directoryId, long afterHash, int max) {
    List<Listed> entries = new ArrayList<>();
    if (afterHash < 0) {
      return entries;
    }
    // Hashes sort as unsigned numbers, and -1 is above them all.
    Key.Entry from = new Key.Entry(directoryId, afterHash + 1);
    for (var stored : tree.list(from, new Key.Entry(directoryId, -1), max)) {
      EntryRecord entry = EntryRecord.decode(stored.value());
      byte[] name = encryption.decryptName(directoryId, entry.name());
      entries.add(new Listed(stored.key().nameHash(), entry.named(name)));
    }
    return entries;
  }

  /** How the directory stores this name, if it has it. */
  private byte[] storedName(Transaction transaction, long directoryId, byte[] name) {
    byte[] encrypted = encryption.encryptName(directoryId, name);
    boolean clear =
        encryption.isEncrypted()
            && PlaintextNames.matches(name)
            && transaction.get(
                    tree, new Key.Entry(directoryId, EntryRecord.hash(hashSeed, name)).encode())
                != null;
    return clear ? name : encrypted;
  }
}
