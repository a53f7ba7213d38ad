package dev.fxfs.internal.fsck;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.EntryRecord;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Marker;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.format.ObjectKind;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.RefCounts;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.tree.Tree;
import dev.fxfs.internal.store.volume.WritableTransactions;
import java.util.ArrayList;
import java.util.List;
import java.util.function.UnaryOperator;

/** Damages an open file system with records that go to the journal and are checked by nothing. */
final class DefectInjector {
  static final long VOLUME = WellKnown.DEFAULT_VOLUME_TREE;

  final Mounted fs;
  final SimulatedDevice device;

  /** The state before any damage. */
  final Inspection before;

  private final List<Mutation> mutations = new ArrayList<>();

  private record JournalOnly(long id) implements Tree {
    @Override
    public void apply(byte[] key, byte[] value, long position) {}

    @Override
    public byte[] get(byte[] key) {
      return null;
    }

    @Override
    public Cursor scan(byte[] from, byte[] toExclusive) {
      throw new UnsupportedOperationException();
    }
  }

  DefectInjector(SimulatedDevice image) {
    device = image.copy();
    fs = new Mounted(device);
    before = Inspection.open(image.readOnlyView());
  }

  /** The device with the damage, as a killed process would leave it. */
  SimulatedDevice finish() {
    for (Mutation one : mutations) {
      fs.volume
          .transactions()
          .run(t -> t.put(new JournalOnly(one.treeId()), one.key(), one.value()));
    }
    ((WritableTransactions) fs.volume.transactions()).syncAndMark();
    return device.copy();
  }

  long id(String path) {
    return fs.id(path);
  }

  void put(long tree, Key key, byte[] value) {
    mutations.add(new Mutation(tree, key.encode(), value));
  }

  void put(Key key, byte[] value) {
    put(VOLUME, key, value);
  }

  void delete(Key key) {
    put(key, Item.tombstone());
  }

  void change(String path, UnaryOperator<ObjectRecord> change) {
    put(new Key.Node(id(path)), change.apply(fs.volume.tree().findObject(id(path))).encode());
  }

  Key.Entry entry(String path) {
    return new Key.Entry(fs.parent(path), hash(path));
  }

  Key.Link link(String path, long child) {
    return new Key.Link(child, fs.parent(path), hash(path));
  }

  static byte[] name(String path) {
    return path.substring(path.lastIndexOf('/') + 1).getBytes(UTF_8);
  }

  /** Adds an entry and its link record, and counts neither. */
  void addName(String path, long child, ObjectKind kind) {
    put(entry(path), new EntryRecord(child, kind, name(path)).encode());
    put(link(path, child), Marker.encode());
  }

  void removeName(String path) {
    delete(entry(path));
    delete(link(path, id(path)));
  }

  /** Lays an extent over a file's others. */
  void addExtent(String path, Extent extent) {
    put(
        new Key.Chunk(id(path), 0, extent.start() / Chunks.CHUNK_BLOCKS),
        Chunks.encode(List.of(extent), true));
  }

  void setCount(long block, long references) {
    put(
        WellKnown.ALLOCATOR_TREE,
        new Key.Region(block / RefCounts.REGION_BLOCKS),
        RefCounts.encode(List.of(new RefCount(block, block + 1, references)), true));
  }

  long firstBlock(String path) {
    return fs.extents(path).get(0).deviceBlock();
  }

  /** The id of the volume's oldest layer. */
  long layerId() {
    List<Layer> layers = fs.volume.tree().lsm().layers();
    return layers.get(layers.size() - 1).id();
  }

  FileLocation layer() {
    return FileLocation.ofLayer(before.root(), layerId());
  }

  private long hash(String path) {
    return EntryRecord.hash(before.volumes().get(0).record().hashSeed(), name(path));
  }
}
