package dev.fxfs.internal.store.build;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.journal.JournalRecord;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.LayerSink;
import dev.fxfs.internal.lsm.LayerWriter;
import dev.fxfs.internal.lsm.LsmTree;
import dev.fxfs.internal.store.format.AuthTags;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Encryption;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Identity;
import dev.fxfs.internal.store.format.InlineData;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.TreeTotals;
import dev.fxfs.internal.store.format.UnusedImage;
import dev.fxfs.internal.store.format.VolumeCipher;
import dev.fxfs.internal.store.format.VolumeRecord;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.format.WrappedKey;
import dev.fxfs.internal.store.format.XattrValue;
import dev.fxfs.internal.store.format.ZstdLibrary;
import dev.fxfs.internal.store.space.SizePolicy;
import dev.fxfs.internal.store.tree.RawFile;
import dev.fxfs.internal.store.volume.KeySlots;
import dev.fxfs.internal.store.volume.VolumeAdmin;
import java.nio.ByteBuffer;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.UUID;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import java.util.random.RandomGenerator;
import org.jspecify.annotations.Nullable;

/**
 * Makes a file system with one volume, in one pass over its files. It has no parity and no end
 * slots, which a writable mount adds. The records stay in the heap until the end. One thread.
 *
 * <pre>
 * | superblock | file data, around the second superblock | key | a layer for each tree | journal |
 * </pre>
 */
public final class ImageBuilder implements AutoCloseable {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final long MIB = 1 << 20;

  /** Of all items in the layers. The records that the superblock carries come next. */
  private static final long SEQUENCE = 1;

  /** The journal starts here, and has this much room. */
  private static final long JOURNAL_BYTES = (long) Chunks.CHUNK_BLOCKS * BLOCK;

  // Estimates of what is kept in the heap.
  private static final int OBJECT_HEAP_BYTES = 500;
  private static final int RECORD_HEAP_BYTES = 200;

  /** Thrown before the records would take more than half of the heap. */
  public static final class HeapShortage extends RuntimeException {
    private static final long serialVersionUID = 1;
  }

  private final BlockDevice device;
  private final ImageSettings settings;
  private final FreeSpace space;
  private final @Nullable WrappedKey key;
  private final Encryption encryption;
  private final @Nullable MessageDigest digest;
  private final ContentWriter contents;
  private final List<NewObject> objects = new ArrayList<>();
  private final AllocatorBuilder counts = new AllocatorBuilder();
  private final StoreBuilder root = new StoreBuilder(0, counts);

  /** A file whose contents go into its record, and what has come of them. */
  private @Nullable NewObject small;

  private byte[] smallData = new byte[0];
  private long recordBytes;
  private long heapBytesLeft = Runtime.getRuntime().maxMemory() / 2;

  /** The device reads as zeros, and takes writes at any offset. */
  public ImageBuilder(BlockDevice device, ImageSettings settings) {
    if (settings.compression().usesZstd()) {
      ZstdLibrary.require();
    }
    this.device = device;
    this.settings = settings;
    space = freeSpaceOf(settings.sizeBytes());
    byte[] passphrase = settings.passphrase();
    if (passphrase == null) {
      key = null;
      encryption = Encryption.NONE;
    } else {
      SecureRandom random = new SecureRandom();
      key = WrappedKey.generate(passphrase, WrappedKey.Cost.DEFAULT, random);
      VolumeCipher cipher = new VolumeCipher();
      cipher.unlock(key.unwrap(passphrase), random);
      encryption = cipher;
    }
    digest = settings.reproducible() ? newDigest() : null;
    contents = new ContentWriter(device, space, settings.compression(), encryption, digest);
  }

  /** The first object is the root directory. The links and the parent in the record are ignored. */
  public NewObject create(ObjectRecord empty) {
    long id =
        objects.isEmpty() ? WellKnown.ROOT_DIRECTORY : WellKnown.FIRST_FREE_ID + objects.size() - 1;
    keep(OBJECT_HEAP_BYTES);
    NewObject object = new NewObject(id, empty);
    objects.add(object);
    return object;
  }

  public void link(NewObject directory, byte[] name, NewObject child) {
    keep(RECORD_HEAP_BYTES + name.length);
    directory.addChild(encryption.encryptName(directory.id(), name), child);
  }

  public void addXattr(NewObject object, byte[] name, byte[] value) {
    keep(RECORD_HEAP_BYTES + name.length + value.length);
    long id = object.id();
    byte[] recordKey = new Key.Xattr(id, encryption.encryptName(id, name)).encode();
    object.addXattr(recordKey, XattrValue.encode(encryption.encryptValue(id, recordKey, value)));
  }

  /** Consumes {@code data}. It is for the object that was created last, at a rising offset. */
  public void write(NewObject object, long offsetBytes, ByteBuffer data) {
    if (object.sizeBytes() > InlineData.MAX_BYTES) {
      long tagBytes = key == null ? 0 : (long) data.remaining() / BLOCK * AuthTags.BYTES_EACH;
      keep(RECORD_HEAP_BYTES * (1L + data.remaining() / Extent.UNIT_BYTES) + tagBytes);
      contents.write(object, offsetBytes, data);
      return;
    }
    if (!object.equals(small)) {
      endSmallFile();
      keep(object.sizeBytes());
      small = object;
      smallData = new byte[(int) object.sizeBytes()];
    }
    data.get(smallData, (int) offsetBytes, data.remaining());
  }

  /**
   * Writes all records and the superblocks, and returns the size that the image must be given. That
   * is at least {@code leastBytes}, unless the settings have a size.
   */
  public long finish(long leastBytes) {
    endSmallFile();
    contents.finish();
    objects.removeIf(object -> !object.isReachable());
    RandomGenerator random = digest == null ? new SecureRandom() : derivedFromContents(digest);
    long hashSeed = random.nextLong();
    root.addSuperblocks();
    VolumeRecord volume =
        new VolumeRecord(VolumeAdmin.DEFAULT_VOLUME, hashSeed)
            .withSettings(settings.compression(), Limit.UNLIMITED)
            .as(VolumeAdmin.DEFAULT_VOLUME, key == null ? 0 : addKey(key));
    root.put(new Key.Volume(WellKnown.DEFAULT_VOLUME_TREE), volume.encode());
    addTree(root, WellKnown.DEFAULT_VOLUME_TREE, sink -> writeVolume(hashSeed, sink));
    addTree(
        root,
        WellKnown.ALLOCATOR_TREE,
        sink -> AllocatorBuilder.writeLayer(usedByFiles(), dead -> {}, SEQUENCE, sink));
    StoreBuilder rootParent = new StoreBuilder(0, counts);
    addTree(rootParent, WellKnown.ROOT_TREE, sink -> root.writeLayer(SEQUENCE, sink));
    List<Extent> journal = space.take(JOURNAL_BYTES / BLOCK, JOURNAL_BYTES / BLOCK);
    rootParent.addObject(WellKnown.JOURNAL_OBJECT, 2 * JOURNAL_BYTES, Metadata.NONE, journal);

    long sizeBytes = settings.sizeBytes().orElse(Math.max(leastBytes, fittingBytes()));
    UUID uuid = Objects.requireNonNullElse(settings.uuid(), Identity.newUuid(random));
    Identity identity =
        new Identity(
            uuid, sizeBytes / BLOCK, random.nextLong(), settings.label(), volume.mayHoldZstd());
    List<JournalRecord> carried = new ArrayList<>();
    counts.systemRecords(
        record -> carried.add(new JournalRecord(SEQUENCE + 1 + carried.size(), record)));
    new Superblocks(device)
        .write(UnusedImage.superblock(identity, JOURNAL_BYTES, carried, rootParent.items(0)));
    return sizeBytes;
  }

  @Override
  public void close() {
    contents.close();
  }

  static MessageDigest newDigest() {
    try {
      return MessageDigest.getInstance("SHA-256");
    } catch (NoSuchAlgorithmException e) {
      throw new AssertionError("every Java has SHA-256", e);
    }
  }

  private static FreeSpace freeSpaceOf(OptionalLong sizeBytes) {
    BlockRange first = Superblocks.SLOTS.get(0);
    BlockRange second = Superblocks.SLOTS.get(1);
    long blocks = sizeBytes.isEmpty() ? BlockRange.MAX_BLOCKS - 1 : sizeBytes.getAsLong() / BLOCK;
    List<BlockRange> ranges =
        List.of(
            new BlockRange(first.end(), second.start() - first.end()),
            new BlockRange(second.end(), blocks - second.end()));
    return new FreeSpace(ranges.iterator(), "no space left: the files need a larger --size");
  }

  private void keep(long bytes) {
    heapBytesLeft -= bytes;
    if (heapBytesLeft < 0) {
      throw new HeapShortage();
    }
  }

  private void endSmallFile() {
    NewObject object = small;
    small = null;
    // A host may keep zeros as a hole or not.
    if (object != null
        && (digest == null || !Arrays.equals(smallData, new byte[smallData.length]))) {
      byte[] recordKey = new Key.Inline(object.id(), Key.DATA_ATTRIBUTE).encode();
      object.setInline(
          InlineData.encode(encryption.encryptValue(object.id(), recordKey, smallData)));
    }
  }

  /** Four numbers that differ between any two images, and that stand in for random ones. */
  private RandomGenerator derivedFromContents(MessageDigest hash) {
    ByteWriter out = new ByteWriter(BLOCK).sized(settings.label().getBytes(UTF_8));
    out.sized(String.valueOf(settings.uuid()).getBytes(UTF_8));
    out.u8(settings.compression().encode(false)).u8(settings.minimal() ? 1 : 0);
    hash.update(out.u64(settings.sizeBytes().orElse(0)).toArray());
    for (NewObject object : objects) {
      object
          .records(/* hashSeed= */ 0)
          .forEach((k, value) -> hash.update(new ByteWriter(128).sized(k).sized(value).toArray()));
    }
    return ByteBuffer.wrap(hash.digest())::getLong;
  }

  private long addKey(WrappedKey wrapped) {
    List<Extent> slots = space.take(0, KeySlots.SLOTS);
    RawFile file = new RawFile(device, slots);
    for (long slot = 0; slot < KeySlots.SLOTS; slot++) {
      file.write(slot * BLOCK, ByteBuffer.wrap(Arrays.copyOf(wrapped.encode(), BLOCK)));
    }
    long id = root.newId();
    root.addObject(id, (long) KeySlots.SLOTS * BLOCK, Metadata.NONE, slots);
    return id;
  }

  private void addTree(StoreBuilder parent, long treeId, Consumer<LayerSink> writer) {
    Manifest manifest = new Manifest(SEQUENCE + 1, parent.addLayer(device, space, writer));
    parent.put(new Key.Child(treeId), manifest.encode());
  }

  private void writeVolume(long hashSeed, LayerSink sink) {
    LayerWriter writer = new LayerWriter(sink);
    BiConsumer<byte[], byte[]> add =
        (recordKey, value) -> {
          writer.add(new Item(recordKey, value, SEQUENCE), false);
          recordBytes += LsmTree.boundBytes(recordKey, value, false);
        };
    TreeTotals totals = TreeTotals.NONE;
    for (NewObject object : objects) {
      totals = totals.plus(object.totals());
    }
    add.accept(new Key.Totals().encode(), totals.encode(false));
    objects.forEach(object -> object.records(hashSeed).forEach(add));
    writer.finish();
  }

  private List<RefCount> usedByFiles() {
    List<RefCount> runs = new ArrayList<>();
    for (NewObject object : objects) {
      for (Extent extent : object.extents()) {
        BlockRange range = extent.deviceRange();
        Runs.append(runs, new RefCount(range.start(), range.end(), 1));
      }
    }
    return runs;
  }

  /** Unless it is minimal, it has the reserve for its records, and a tenth to spare. */
  private long fittingBytes() {
    long used = space.position() * BLOCK;
    return settings.minimal()
        ? Math.max(SizePolicy.MIN_DEVICE_BYTES, used)
        : (SizePolicy.MIN_DEVICE_BYTES + used + used / 10 + 3 * recordBytes) / MIB * MIB;
  }
}
