package dev.fxfs.internal.nio;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.MemoryImage;
import java.io.IOException;
import java.nio.file.FileSystem;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.Set;
import java.util.TreeSet;
import org.eclipse.jgit.internal.storage.dfs.DfsGarbageCollector;
import org.eclipse.jgit.internal.storage.reftable.ReftableConfig;
import org.eclipse.jgit.lib.CommitBuilder;
import org.eclipse.jgit.lib.Constants;
import org.eclipse.jgit.lib.FileMode;
import org.eclipse.jgit.lib.NullProgressMonitor;
import org.eclipse.jgit.lib.ObjectId;
import org.eclipse.jgit.lib.ObjectInserter;
import org.eclipse.jgit.lib.PersonIdent;
import org.eclipse.jgit.lib.RefUpdate;
import org.eclipse.jgit.lib.Repository;
import org.eclipse.jgit.lib.TreeFormatter;
import org.eclipse.jgit.revwalk.RevCommit;
import org.eclipse.jgit.revwalk.RevWalk;
import org.eclipse.jgit.treewalk.TreeWalk;
import org.junit.jupiter.api.Test;

class JGitTest {
  private static final String MAIN = "refs/heads/main";
  private static final int COMMITS = 12;

  private static void commit(Repository git, int number) throws IOException {
    try (ObjectInserter inserter = git.newObjectInserter()) {
      TreeFormatter tree = new TreeFormatter();
      tree.append(
          "data",
          FileMode.REGULAR_FILE,
          inserter.insert(Constants.OBJ_BLOB, OnImage.noise(50_000, number)));
      CommitBuilder commit = new CommitBuilder();
      commit.setTreeId(inserter.insert(tree));
      commit.setAuthor(new PersonIdent("A", "a@example.org", Instant.EPOCH, ZoneOffset.UTC));
      commit.setCommitter(commit.getAuthor());
      commit.setMessage(Integer.toString(number));
      if (number > 0) {
        commit.setParentId(git.resolve(MAIN));
      }
      RefUpdate update = git.updateRef(MAIN);
      update.setNewObjectId(inserter.insert(commit));
      inserter.flush();
      assertThat(update.update()).isIn(RefUpdate.Result.NEW, RefUpdate.Result.FAST_FORWARD);
    }
  }

  private static int verifiedCommits(FileSystem fs) throws IOException {
    try (Repository git = new NioGitRepository(fs.getPath("/project.git"));
        RevWalk walk = new RevWalk(git)) {
      ObjectId head = git.resolve(MAIN);
      if (head != null) {
        walk.markStart(walk.parseCommit(head));
      }
      int count = 0;
      for (RevCommit commit : walk) {
        try (TreeWalk file = TreeWalk.forPath(git, "data", commit.getTree())) {
          assertThat(git.open(file.getObjectId(0)).getBytes())
              .isEqualTo(OnImage.noise(50_000, Integer.parseInt(commit.getShortMessage())));
        }
        count++;
      }
      return count;
    }
  }

  @Test
  void commitsCollectsGarbageAndHasAWholeHistoryAfterAnyPowerCut() throws IOException {
    try (FileSystem fs = MemoryImage.newFileSystem();
        NioGitRepository git = new NioGitRepository(fs.getPath("/project.git"))) {
      for (int number = 0; number < COMMITS; number++) {
        commit(git, number);
      }
      int files = OnImage.namesIn(fs.getPath("/project.git")).size();
      DfsGarbageCollector collector =
          new DfsGarbageCollector(git).setReftableConfig(new ReftableConfig());
      assertThat(collector.pack(NullProgressMonitor.INSTANCE)).isTrue();
      assertThat(OnImage.namesIn(fs.getPath("/project.git"))).hasSizeLessThan(files / 2);
      assertThat(verifiedCommits(fs)).isEqualTo(COMMITS);

      Set<Integer> counts = new TreeSet<>();
      for (int seed = 0; seed < 20; seed++) {
        try (FileSystem crashed = MemoryImage.afterPowerCut(fs, seed)) {
          counts.add(verifiedCommits(crashed));
        }
      }
      assertThat(counts).hasSizeGreaterThan(3);
    }
  }
}
