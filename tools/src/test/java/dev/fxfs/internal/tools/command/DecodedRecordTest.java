package dev.fxfs.internal.tools.command;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.ObjectMapper;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.CountAndBytes;
import dev.fxfs.internal.store.format.JobRecord;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.format.RecordKind;
import dev.fxfs.internal.store.format.SnapshotRecord;
import dev.fxfs.internal.store.format.Time;
import dev.fxfs.internal.store.format.XattrValue;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

class DecodedRecordTest {
  @Test
  void anExtendedAttributeShowsItsNameAndOnlyTheSizeOfItsValue() {
    byte[] key = new Key.Xattr(7, new byte[] {'u', (byte) 0xb9}).encode();
    DecodedRecord record = DecodedRecord.of(5, key, XattrValue.encode(new byte[] {1, 2, 3}));
    assertThat(record.kind()).isEqualTo("xattr");
    assertThat(record.key()).isEqualTo(new DecodedRecord.XattrKey(7, "u%b9"));
    assertThat(record.value()).isEqualTo(Map.of("bytes", 3));
  }

  @Test
  void everyKindOfKeyHasADecoderThatRefusesAForeignValue() {
    List<Key> keys =
        List.of(
            new Key.Totals(),
            new Key.Purge(7),
            new Key.Trim(7),
            new Key.Child(7),
            new Key.Volume(7),
            new Key.Region(7),
            new Key.Snapshot(7, 1),
            new Key.Dead(7, 2, 1, new BlockRange(9, 1)),
            new Key.Job(7),
            new Key.Charge(QuotaScope.VOLUME),
            new Key.Quota(QuotaScope.VOLUME),
            new Key.Bucket(7),
            new Key.BlobCharge(),
            new Key.Note(7, "owner"),
            new Key.PendingDirectory(7),
            new Key.ProjectsVerified(),
            new Key.Rollback(7, 1),
            new Key.Node(7),
            new Key.Link(7, 1, 2),
            new Key.Inline(7, 0),
            new Key.Chunk(7, 0, 0),
            new Key.Entry(7, 1),
            new Key.Gathered(7),
            new Key.Xattr(7, new byte[] {'u'}));
    assertThat(keys.stream().map(Key::kind))
        .contains(RecordKind.OfTree.values())
        .contains(RecordKind.OfObject.values());
    for (Key key : keys) {
      assertThatThrownBy(() -> DecodedRecord.of(5, key.encode(), new byte[] {0x7f}))
          .as("%s", key)
          .isInstanceOf(FxfsException.class);
    }
  }

  @Test
  void theRecordsOfSnapshotsAndQuotasShowTheirFields() throws Exception {
    assertThat(
            json(new Key.Snapshot(4, 1), new SnapshotRecord("daily", 9, 8, 7, Time.EPOCH).encode()))
        .contains("\"name\":\"daily\",\"treeId\":9");
    assertThat(
            json(
                new Key.Dead(4, 2, 1, new BlockRange(9, 3)), new CountAndBytes(2, 0).encode(false)))
        .contains("\"start\":9,\"count\":3", "\"value\":{\"count\":2");
    assertThat(json(new Key.Job(1), JobRecord.Sweep.of(4, 1, 2, true).encode()))
        .contains("\"kind\":\"cancel\",\"id\":4,\"epoch\":2");
    assertThat(json(new Key.Quota(QuotaScope.user(7)), new Limit(100, 5).encode()))
        .contains("\"kind\":\"USER\",\"id\":7", "\"bytes\":100,\"inodes\":5");
  }

  private static String json(Key key, byte[] value) throws Exception {
    return new ObjectMapper().writeValueAsString(DecodedRecord.of(5, key.encode(), value));
  }
}
