package dev.fxfs.internal.store.node;

import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Encryption;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.ObjectFlag;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.XattrValue;
import dev.fxfs.internal.store.tree.Tree;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The extended attributes of one store's objects. The caller has locked the object. */
public final class Xattrs {
  /** Linux's limits. A value of this size fits a journal record several times over. */
  public static final int MAX_NAME_BYTES = 255;

  public static final int MAX_VALUE_BYTES = 64 * 1024;

  /** How many one step of a delete removes. */
  private static final int MAX_PER_STEP = 256;

  private final Tree tree;
  private final Encryption encryption;

  public Xattrs(Tree tree, Encryption encryption) {
    this.encryption = encryption;
    this.tree = tree;
  }

  public byte @Nullable [] get(
      Transaction transaction, long objectId, ObjectRecord record, byte[] name) {
    if (!record.has(ObjectFlag.XATTRS)) {
      return null;
    }
    byte[] key = key(objectId, name);
    byte[] value = transaction.get(tree, key);
    return value == null ? null : encryption.decryptValue(objectId, key, XattrValue.decode(value));
  }

  /** The committed names. */
  public List<byte[]> names(long objectId, ObjectRecord record) {
    return names(objectId, record, Integer.MAX_VALUE);
  }

  /** Returns the record for the caller to store. */
  public ObjectRecord put(
      Transaction transaction, long objectId, ObjectRecord record, byte[] name, byte[] value) {
    if (name.length == 0 || name.length > MAX_NAME_BYTES || value.length > MAX_VALUE_BYTES) {
      throw new IllegalArgumentException(
          name.length + " bytes of name, " + value.length + " of value");
    }
    byte[] key = key(objectId, name);
    transaction.put(tree, key, XattrValue.encode(encryption.encryptValue(objectId, key, value)));
    return record.with(ObjectFlag.XATTRS, true);
  }

  public void remove(Transaction transaction, long objectId, byte[] name) {
    transaction.delete(tree, key(objectId, name));
  }

  /** Removes as many as fit one transaction, and says whether that was all. */
  public boolean removeSome(Transaction transaction, long objectId, ObjectRecord record) {
    List<byte[]> names = names(objectId, record, MAX_PER_STEP);
    for (byte[] name : names) {
      remove(transaction, objectId, name);
    }
    return names.size() < MAX_PER_STEP;
  }

  private List<byte[]> names(long objectId, ObjectRecord record, int max) {
    List<byte[]> names = new ArrayList<>();
    if (record.has(ObjectFlag.XATTRS)) {
      try (Cursor cursor =
          tree.scan(new Key.Xattr(objectId, new byte[0]).encode(), Key.Xattr.end(objectId))) {
        for (Item item = cursor.next(); item != null && names.size() < max; item = cursor.next()) {
          names.add(encryption.decryptName(objectId, ((Key.Xattr) Key.decode(item.key())).name()));
        }
      }
    }
    return names;
  }

  private byte[] key(long objectId, byte[] name) {
    return new Key.Xattr(objectId, encryption.encryptName(objectId, name)).encode();
  }
}
