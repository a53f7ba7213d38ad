package dev.fxfs.internal.tests.fuzz;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.format.WellKnown;
import org.junit.jupiter.api.Test;

/** Wrong inputs that are longer than those which the fuzzer makes. */
class LargeInputTest {
  @Test
  void aValueThatNoTreeCanHoldIsRefused() {
    ByteWriter record = new ByteWriter(64);
    Mutation.write(
        record,
        WellKnown.DEFAULT_VOLUME_TREE,
        new Key.Node(99).encode(),
        new byte[Item.MAX_VALUE_BYTES + 1]);
    assertThat(new RecordTarget().run(record.toArray())).isFalse();
  }

  @Test
  void aTopTableCannotAskForFarMoreMemoryThanItsFileHas() {
    int entries = 100_000;
    ByteWriter top = new ByteWriter(64).varint(entries);
    for (int i = 0; i < entries; i++) {
      int shared = i == 0 ? 0 : Item.MAX_KEY_BYTES;
      top.varint(shared).sized(new byte[Item.MAX_KEY_BYTES - shared]).raw(new byte[12]);
    }
    top.sized(new byte[1]);
    byte[] valid = new LayerTarget().seeds().get(0);
    ByteWriter file = new ByteWriter(64).raw(valid, 0, Frame.OVERHEAD_BYTES).raw(top.toArray());
    file.raw(valid, valid.length - LayerTarget.FOOTER_BYTES, LayerTarget.FOOTER_BYTES - 20);
    file.u32(top.length()).u64(0).u64(0);
    assertThatThrownBy(() -> LayerTarget.open(file.toArray()))
        .hasMessageContaining("100000 is above its limit");
  }
}
