package dev.fxfs.internal.posix.local;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.Test;

class InodeReferencesTest {
  private static final long INODE = 7;

  /** The count is above the small numbers whose boxes the JDK caches. */
  private static final int HELD = 1000;

  @Test
  void aCountThatOtherThreadsMoveAwayAndBackStaysExact() throws InterruptedException {
    InodeReferences references = new InodeReferences();
    for (int i = 0; i < HELD; i++) {
      references.retain(INODE);
    }
    List<Thread> threads = new ArrayList<>();
    for (int i = 0; i < 4; i++) {
      threads.add(new Thread(() -> retainAndForget(references)));
    }
    threads.forEach(Thread::start);
    for (Thread thread : threads) {
      thread.join();
    }
    assertThat(references.orphan(INODE, /* hasBlocks= */ false)).isFalse();
    int left = 1;
    while (!references.forget(INODE, 1) && references.isOrphan(INODE)) {
      left++;
    }
    assertThat(left).isEqualTo(HELD);
  }

  private static void retainAndForget(InodeReferences references) {
    for (int i = 0; i < 300_000; i++) {
      references.retain(INODE);
      references.forget(INODE, 1);
    }
  }
}
