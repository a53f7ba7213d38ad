package dev.fxfs.internal.tests.golden;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static dev.fxfs.internal.device.Failures.assertFails;
import static java.nio.charset.StandardCharsets.US_ASCII;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.fsck.Defect;
import dev.fxfs.internal.fsck.Fsck;
import dev.fxfs.internal.fsck.salvage.Inspection;
import dev.fxfs.internal.lsm.BlockCache;
import dev.fxfs.internal.lsm.Layer;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Identity;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.format.ObjectRecord;
import dev.fxfs.internal.store.tree.LayerObject;
import dev.fxfs.internal.store.tree.RecordSource;
import dev.fxfs.internal.store.volume.VolumeLease;
import java.nio.ByteBuffer;
import java.util.ArrayDeque;
import java.util.BitSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

/** The required feature 2. Its bytes are read here as docs/format.md describes them. */
class GoldenRedundancyTest {
  private static final long MIB = 1 << 20;
  private static final int FILES = 1800;
  private static final long ANCHOR = 15_872;

  private final SimulatedDevice device = Golden.image("redundant");

  @Test
  void itOpensWhole() {
    assertThat(Golden.sha256(Golden.bytes("redundant.img.gz")))
        .isEqualTo("be38202e58e2767adccb03d44552b6d58fda1765b0e3569fa2c53cb0c30ca4ff");
    assertThat(Fsck.check(device, Fsck.Options.defaults().withData(true)).findings()).isEmpty();
    try (Engine engine = Golden.open(device)) {
      assertThat(engine.unprotectedReason()).isNull();
      assertSmallFiles(engine);
      assertThat(read(engine, "default", "blocks")).isEqualTo("b".repeat(10_000));
      Edit.make(engine, "vault");
      engine.compact();
    }
    Golden.assertClean(device);
  }

  @Test
  void itOpensWithoutItsFirst16MiB() {
    try (Engine engine = Golden.open(Golden.garbled(device, 0, 16 * MIB))) {
      assertSmallFiles(engine);
      assertFails(ErrorCode.CORRUPT, () -> read(engine, "default", "blocks"));
    }
  }

  @Test
  void itIsRescuedWithoutAnySuperblock() {
    SimulatedDevice lost = device;
    for (long block : List.of(0L, 2048L, ANCHOR)) {
      lost = Golden.garbled(lost, block * BLOCK_BYTES, BLOCK_BYTES);
    }
    assertThat(Fsck.repair(lost, Fsck.Options.defaults()).findings())
        .anyMatch(finding -> finding.is(Defect.LOST_SUPERBLOCKS));
    Golden.assertClean(lost);
    try (Engine engine = Golden.open(lost)) {
      assertSmallFiles(engine);
    }
  }

  @Test
  void theSuperblockHasItsFieldsAndTheAnchorLeadsToTwoCopies() {
    ByteReader in = payloadAt(0, "FxfsJVM\n");
    assertThat(in.u64()).as("features").isEqualTo(3);
    in.skip(5 * Long.BYTES);
    assertThat(in.sized()).asString(US_ASCII).isEqualTo("golden");
    long replayFrom = in.u64();
    assertThat(in.u64()).as("flushed through").isEqualTo(replayFrom);
    in.skip(3 * Long.BYTES);
    assertThat(varints(in, in.varint())).as("counters").hasSize(12).endsWith(3L);
    assertThat(in.varint()).as("format time").isEqualTo(1_800_000_000_000L);
    assertThat(varints(in, 3)).as("end slots").containsExactly(ANCHOR, ANCHOR + 1, 256L);
    assertThat(varints(in, 2 * in.varint())).as("failures").containsExactly(2048L, 2L, 5120L, 1L);
    long carried = in.varint();
    assertThat(carried).isPositive();
    for (long previous = -1; carried > 0; carried--) {
      long position = in.varint();
      assertThat(position).isStrictlyBetween(previous, replayFrom);
      assertThat(Mutation.decodeAll(in.sized())).isNotEmpty();
      previous = position;
    }
    assertThat(Key.decode(in.sized())).isEqualTo(new Key.Totals());

    assertThat(varints(payloadAt(ANCHOR, "FxfsEnd\n"), 3))
        .containsExactly(ANCHOR, ANCHOR + 1, 256L);
    for (long slot : List.of(2048L, ANCHOR + 1, ANCHOR + 129)) {
      assertThat(block(slot)).isEqualTo(block(0));
    }
    assertThat(blocksOf(Inspection.open(device).root(), 2))
        .isEqualTo(LongStream.rangeClosed(ANCHOR, ANCHOR + 256).boxed().toList());
  }

  @Test
  void eachLayerIsFollowedByItsParityAndItsDescriptors() {
    Inspection all = Inspection.open(device);
    Set<Integer> widths = new TreeSet<>();
    Census.manifestsOf(all)
        .forEach(
            (tree, manifest) -> {
              for (long id : manifest.layerIds()) {
                widths.add(checkLayer(all, Census.parentOf(all, tree), id));
              }
            });
    assertThat(widths).as("mirrored, and striped").contains(1).anyMatch(width -> width > 2);
  }

  @Test
  void theKeySlotsLieInDifferentDomains() {
    Inspection all = Inspection.open(device);
    List<Long> slots = blocksOf(all.root(), all.volumes().get(1).record().keyObject());
    assertThat(slots).map(GoldenRedundancyTest::domainOf).hasSize(2).doesNotHaveDuplicates();
  }

  /** Returns how many domains the layer's file lies in. */
  private int checkLayer(Inspection all, RecordSource parent, long id) {
    ObjectRecord record = parent.findObject(id);
    assertThat(record.metadata().device()).as("region size").isEqualTo(1024);
    List<Long> blocks = blocksOf(parent, id);
    int fileBlocks = (int) BlockDevice.blocksFor(record.size());
    Map<Long, List<Long>> byDomain =
        blocks.subList(0, fileBlocks).stream()
            .collect(Collectors.groupingBy(GoldenRedundancyTest::domainOf));
    int stripes = byDomain.values().stream().mapToInt(List::size).max().orElseThrow();
    for (int stripe = 0; stripe < stripes; stripe++) {
      long parity = blocks.get(fileBlocks + stripe);
      assertThat(byDomain).doesNotContainKey(domainOf(parity));
      BitSet sum = BitSet.valueOf(block(parity));
      for (List<Long> inDomain : byDomain.values()) {
        if (stripe < inDomain.size()) {
          sum.xor(BitSet.valueOf(block(inDomain.get(stripe))));
        }
      }
      assertThat(sum.isEmpty()).as("stripe %d of layer %d adds up", stripe, id).isTrue();
    }
    List<Long> descriptors = blocks.subList(fileBlocks + stripes, blocks.size());
    assertThat(descriptors).map(GoldenRedundancyTest::domainOf).hasSize(2).doesNotHaveDuplicates();
    descriptors.forEach(block -> checkDescriptor(all, parent, id, block));
    return byDomain.size();
  }

  private void checkDescriptor(Inspection all, RecordSource parent, long id, long block) {
    Identity identity = all.superblocks().newest().identity();
    ByteReader in = payloadAt(block, "FxfsDsc\n");
    assertThat(in.varint()).isEqualTo(block);
    assertThat(
            new Identity(
                new UUID(in.u64(), in.u64()),
                in.u64(),
                in.u64(),
                new String(in.sized(), US_ASCII),
                false))
        .isEqualTo(identity);
    assertThat(in.varint()).as("format time").isEqualTo(1_800_000_000_000L);
    long tree = in.varint();
    assertThat(Census.manifestsOf(all).get(tree).layerIds()).contains(id);
    assertThat(in.varint()).isEqualTo(id);
    LayerObject file = LayerObject.find(device, parent, id, new ArrayDeque<>());
    assertThat(in.varint()).isEqualTo(Layer.open(file, new BlockCache(0)).maxSequence());
    assertThat(in.varint()).as("position, and replay from").isGreaterThanOrEqualTo(in.varint());
    assertThat(Mutation.decodeAll(in.raw(in.remaining())))
        .map(mutation -> Key.decode(mutation.key()))
        .contains(new Key.Node(id), new Key.Chunk(id, 0, 0), new Key.Child(tree));
  }

  private static void assertSmallFiles(Engine engine) {
    try (VolumeLease lease = engine.volumes().use("default", "monday", null)) {
      Vfs vfs = Listing.vfsOf(lease.volume());
      assertThat(vfs.getAttributes(Vfs.ROOT).sizeBytes()).isEqualTo(FILES + 1);
      for (int i = 0; i < FILES; i++) {
        assertThat(read(vfs, "f" + i)).isEqualTo("file " + i);
      }
    }
    assertThat(read(engine, "default", "f0")).isEqualTo("file 0");
    assertThat(read(engine, "default", "carried")).isEqualTo("only in the superblocks");
    assertThat(read(engine, "vault", "secret")).isEqualTo("under the key");
  }

  private static String read(Engine engine, String volume, String name) {
    try (VolumeLease lease = engine.volumes().use(volume, null, Golden.passphrase())) {
      return read(Listing.vfsOf(lease.volume()), name);
    }
  }

  private static String read(Vfs vfs, String name) {
    ByteBuffer contents = ByteBuffer.allocate(20_000);
    long id = vfs.lookup(Vfs.ROOT, Name.of(name)).id();
    vfs.forget(id, 1);
    vfs.read(id, 0, contents);
    return US_ASCII.decode(contents.flip()).toString();
  }

  private static long domainOf(long block) {
    return block < 4096 ? 0 : block / 1024;
  }

  private static List<Long> blocksOf(RecordSource store, long id) {
    return store.extentsOf(id).stream()
        .map(Extent::deviceRange)
        .flatMap(range -> LongStream.range(range.start(), range.end()).boxed())
        .toList();
  }

  private static List<Long> varints(ByteReader in, long count) {
    return LongStream.range(0, count).mapToObj(unused -> in.varint()).toList();
  }

  private ByteReader payloadAt(long block, String magic) {
    ByteBuffer bytes = ByteBuffer.allocate(8 * BLOCK_BYTES);
    device.read(block * BLOCK_BYTES, bytes);
    return new Frame(magic, new ByteReader(magic.getBytes(US_ASCII)).u64(), 1)
        .unwrap(bytes.array());
  }

  private byte[] block(long index) {
    ByteBuffer bytes = ByteBuffer.allocate(BLOCK_BYTES);
    device.read(index * BLOCK_BYTES, bytes);
    return bytes.array();
  }
}
