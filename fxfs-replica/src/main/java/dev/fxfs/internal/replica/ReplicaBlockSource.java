package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.mend.BlockAnswer;
import dev.fxfs.internal.store.mend.BlockQuery;
import dev.fxfs.internal.store.mend.BlockSource;
import dev.fxfs.internal.store.mend.StoredFile;
import dev.fxfs.internal.store.portable.PortableFile;
import dev.fxfs.internal.store.portable.ReplicationSnapshot;
import dev.fxfs.internal.store.portable.VolumeSettings;
import dev.fxfs.internal.store.volume.Volume;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** A replica's published state as the copy from which blocks are mended. One thread. */
public final class ReplicaBlockSource implements BlockSource {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;

  /** A writer deletes the pages of a state that it has replaced, and no pin stops it. */
  private static final int MAX_STATES = 3;

  private final KvStore store;
  private final Engine engine;

  /** The notes of {@code engine}'s volumes tell which of its snapshots the replica has. */
  public ReplicaBlockSource(KvStore store, Engine engine) {
    this.store = store;
    this.engine = engine;
  }

  @Override
  public Set<Long> identities(long hashSeed) {
    Long identity = identityOf(Replica.published(store));
    return identity == null ? Set.of() : Set.of(identity);
  }

  @Override
  public BlockAnswer fetch(BlockQuery query) {
    BlockQuery.Search search = query.startSearch();
    for (int states = 0; states < MAX_STATES; states++) {
      Head head = Replica.published(store);
      PublishedState published = Objects.requireNonNull(head.published());
      if (VolumeSettings.decode(published.settings()).hashSeed() != query.hashSeed()) {
        return new BlockAnswer(Map.of(), "it is a replica of another volume");
      }
      PublishedFile file =
          new PublishedFile(
              published.state().root(), new PortableFile(query.part(), query.objectId()));
      search.lookIn(file, identityOf(head));
      if (file.damage == null || search.isComplete()) {
        break;
      }
      search.failed(file.damage.in(store.url()));
    }
    return search.answer();
  }

  private @Nullable Long identityOf(Head head) {
    for (Volume volume : engine.volumes().all()) {
      ReplicaNotes notes = new ReplicaNotes(engine.source(volume.name()));
      Note note = notes.note(head.replicaId());
      ReplicationSnapshot same =
          note == null ? null : notes.snapshot(note.resolve(head.published()).base());
      if (same != null) {
        return same.identity();
      }
    }
    return null;
  }

  /** Looks its records up in the tree, and keeps the pages on the way and the last unit. */
  private final class PublishedFile implements StoredFile {
    private final @Nullable PageRef root;
    private final PortableFile file;
    private final Map<PageRef, ReplicaNode> nodes = new HashMap<>();
    private byte[] unitKey = {};
    private List<Extent> extents = List.of();
    private byte[] blocks = {};
    private @Nullable DamagedPageException damage;

    PublishedFile(@Nullable PageRef root, PortableFile file) {
      this.root = root;
      this.file = file;
    }

    @Override
    public @Nullable ObjectRecord record() {
      ByteReader value = find(file.recordKey());
      return value == null ? null : ObjectRecord.decode(value.sized());
    }

    @Override
    public List<Extent> extentsAround(long fileBlock) {
      byte[] key = file.unitKey(fileBlock);
      if (!Arrays.equals(key, unitKey)) {
        ByteReader value = find(key);
        extents = value == null ? List.of() : file.extentsOf(fileBlock, value.sized());
        blocks = value == null ? new byte[0] : value.raw(value.remaining());
        unitKey = key;
      }
      return extents;
    }

    @Override
    public byte[] read(Extent block) {
      if (block.deviceBlock() >= blocks.length / BLOCK) {
        throw FxfsException.corrupt("a record of the replica lacks its blocks");
      }
      int at = (int) block.deviceBlock() * BLOCK;
      return Arrays.copyOfRange(blocks, at, at + BLOCK);
    }

    /** A record that is lost counts as missing, so that the others are still found. */
    private @Nullable ByteReader find(byte[] key) {
      try {
        return descendTo(key);
      } catch (DamagedPageException e) {
        damage = e;
        return null;
      }
    }

    private @Nullable ByteReader descendTo(byte[] key) {
      ReplicaNode node = root == null ? null : node(root);
      while (node != null && node.level > 0) {
        Map.Entry<byte[], ReplicaNode.Slot> below = node.entries.floorEntry(key);
        PageRef ref = below == null ? null : ((ReplicaNode.Stored) below.getValue()).page();
        node = ref == null ? null : Pages.requireChildLevel(node.level, ref, node(ref));
      }
      ReplicaNode.Slot slot = node == null ? null : node.entries.get(key);
      if (slot instanceof ReplicaNode.Stored stored) {
        return new ByteReader(Pages.fetch(store, List.of(stored.page())).get(stored.page()));
      }
      return slot instanceof ReplicaNode.Inline inline ? new ByteReader(inline.value()) : null;
    }

    private ReplicaNode node(PageRef ref) {
      return nodes.computeIfAbsent(ref, missing -> Pages.node(store, missing));
    }
  }
}
