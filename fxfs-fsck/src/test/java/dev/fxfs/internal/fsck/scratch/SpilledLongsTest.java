package dev.fxfs.internal.fsck.scratch;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.stream.LongStream;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class SpilledLongsTest {
  @TempDir Path folder;

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void valuesSurviveGrowthIntoAnotherChunkAndTheFileHasNoName(boolean chronicle) {
    long perChunk = SpilledLongs.CHUNK_BYTES / Long.BYTES;
    LongFile longs = new ScratchSpace(folder, 0, chronicle).newLongFile();
    LongStream.range(0, perChunk + 2).forEach(index -> longs.append(~index));

    assertThat(LongStream.range(0, perChunk + 2).allMatch(i -> longs.get(i) == ~i)).isTrue();
    longs.set(perChunk - 1, 1);
    longs.set(perChunk, 2);
    assertThat(LongStream.range(perChunk - 2, perChunk + 2).map(longs::get))
        .containsExactly(~(perChunk - 2), 1L, 2L, ~(perChunk + 1));
    assertThat(folder).isEmptyDirectory();
    longs.close();
    longs.close();
  }
}
