package dev.fxfs.internal.shared;

import static dev.fxfs.internal.device.Failures.assertFails;
import static dev.fxfs.internal.shared.FileBytes.MIB;
import static dev.fxfs.internal.shared.FileBytes.assertHolds;
import static dev.fxfs.internal.shared.FileBytes.create;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fsck.Finding;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.s3.client.MemoryStorage;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The background work on objects, when parts of it fail or its records are lost. */
@Timeout(60)
class ObjectUpkeepTest {
  private static final int BLOCK = SharedFileSystem.DEFAULT_BLOCK_BYTES;

  private final MemoryStorage storage = new MemoryStorage();
  private final MemoryStorage own = storage.client();
  private final Mounts mounts = new Mounts(new MemoryCluster(), BLOCK, storage);

  @AfterEach
  void check() {
    mounts.close();
  }

  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void anObjectThatCannotBeDeletedHoldsUpNoOther(boolean inRounds) {
    Mounts.Client client = mounts.mount(mounts.connect(), own);
    if (!inRounds) {
      client.backend().haltBackground();
    }
    create(client, "f", FileBytes.random(1, 3 * MIB));
    assertThat(objects()).hasSizeGreaterThan(1);
    String first = objects().get(0);
    own.before(
        request -> {
          if (request.equals("DELETE " + first)) {
            throw new FxfsException(ErrorCode.ACCESS_DENIED, "under a legal hold");
          }
        });

    client.files().unlink("f");
    if (!inRounds) {
      assertFails(ErrorCode.ACCESS_DENIED, client.backend()::settle);
    }
    Mounts.await("the other deletions", () -> objects().equals(List.of(first)));

    own.before(request -> {});
    client.backend().settle();
    assertThat(objects()).isEmpty();
  }

  /** The objects are due to be merged, or else their uploader has died. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void anObjectWhoseRecordIsLostIsKeptForTheRepair(boolean dueToBeMerged) {
    Mounts.Client writer = mounts.mount();
    writer.backend().haltBackground();
    int size = MIB;
    long file = create(writer, "f", FileBytes.random(1, size));
    writer.backend().settle();
    int kept = dueToBeMerged ? BLOCK : size;
    writer.files().set("f", AttributeChange.NONE.withSize(kept));
    assertThat(mounts.count(KeyKind.REVIEW)).isEqualTo(dueToBeMerged ? 1 : 0);
    List<String> named = objects();
    KvRecords.run(
        mounts.store(),
        records ->
            records
                .scanKeys(KeyKind.OBJECT.key(), KeyKind.OBJECT.end(), 9)
                .forEach(records::delete));
    storage.put(named.get(0).replaceFirst(".$", "f"), new byte[1]);

    mounts.endLeaseOf(writer);
    Mounts.Client heir = mounts.mount();
    heir.backend().settle();
    assertThat(objects()).isEqualTo(named);
    assertThat(Stream.of(KeyKind.REVIEW, KeyKind.UPLOADER).map(mounts::count)).containsOnly(0L);

    assertThat(SharedCheck.run(mounts.store(), true, true, mounts.connector()).findings())
        .extracting(Finding::name)
        .contains("object-references");
    assertHolds(heir, file, Arrays.copyOf(FileBytes.random(1, size), kept));
  }

  @Test
  void aSearchThroughManyBlocksTakesStepsAndGoesOnWhereItWas() {
    MemoryStorage large = new MemoryStorage();
    try (Mounts others = new Mounts(new MemoryCluster(), MIB / 2, large)) {
      Mounts.Client writer = others.mount();
      writer.backend().haltBackground();
      long file = create(writer, "f", FileBytes.random(1, MIB));
      writer.backend().settle();
      String named =
          large.contents().keySet().stream()
              .filter(key -> !key.endsWith("marker"))
              .findFirst()
              .orElseThrow();
      // A step reads 2,048 blocks of this size.
      for (long block = 2; block < 2100; block++) {
        writer.vfs().write(file, block * MIB / 2, ByteBuffer.wrap(new byte[] {1}));
      }
      String leftover = named.replaceFirst(".{4}$", "ffff");
      large.put(leftover, new byte[1]);
      others.endLeaseOf(writer);
      Mounts.Client heir = others.mount();
      heir.backend().haltBackground();

      heir.backend().settle();
      assertThat(large.contents()).containsKey(leftover);
      heir.backend().settle();
      assertThat(large.contents()).doesNotContainKey(leftover);
    }
  }

  private List<String> objects() {
    return storage.contents().keySet().stream().filter(key -> !key.endsWith("marker")).toList();
  }
}
