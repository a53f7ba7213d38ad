package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.store.format.Limit;
import dev.fxfs.internal.store.format.QuotaScope;
import dev.fxfs.internal.store.node.Quotas;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;

/**
 * Quotas of users, groups and projects. The model does not know a file's blocks, so {@link
 * Lockstep} lets a quota refuse an operation, and checks that none passes one.
 */
public final class QuotaOperations {
  /** Those of the files that are generated. */
  static final List<QuotaScope> OWNERS = List.of(QuotaScope.user(1000), QuotaScope.group(100));

  private static final Limit LOOSE = new Limit(1L << 40, 1 << 20);

  private QuotaOperations() {}

  private static Arbitrary<Limit> tightLimits() {
    return Arbitraries.of(
        new Limit(0, Limit.NONE),
        new Limit(40_000, Limit.NONE),
        new Limit(300_000, 4),
        new Limit(Limit.NONE, 2));
  }

  /** Limits a user or a group. */
  public record SetQuota(QuotaScope scope, Limit limit) implements VolumeOperations.Administration {
    static Arbitrary<SetQuota> any() {
      return Combinators.combine(Arbitraries.of(OWNERS), Arbitraries.of(LOOSE, Limit.UNLIMITED))
          .as(SetQuota::new);
    }

    @Override
    public Object onModel(Model model) {
      model.facts.put(scope.toString(), limit);
      return DONE;
    }

    @Override
    public Object onReal(Client client) {
      Fixture fixture = client.fixture();
      fixture.engine().volumeAdmin().setQuota(fixture.volumeName(), scope, limit);
      return DONE;
    }
  }

  /** Makes a project of a directory, or ends it. */
  public record SetProject(String path, Limit limit) implements VolumeOperations.Administration {
    static Arbitrary<SetProject> any() {
      return Combinators.combine(
              Arbitraries.oneOf(Arbitraries.just(""), Arguments.directoryPaths()),
              Arbitraries.of(LOOSE, LOOSE, Limit.UNLIMITED))
          .as(SetProject::new);
    }

    @Override
    public Object onModel(Model model) {
      model.projects.setLimit(model.directory(path), limit);
      return DONE;
    }

    @Override
    public Object onReal(Client client) {
      Fixture fixture = client.fixture();
      long id = client.find(path);
      Model.require(client.vfs().getAttributes(id).isDirectory(), ErrorCode.NOT_DIRECTORY);
      fixture.engine().volumeAdmin().setQuota(fixture.volumeName(), QuotaScope.project(id), limit);
      return DONE;
    }
  }

  /** Builds a tree with hard links, and then forms and ends projects between changes of names. */
  public record AmongProjects(List<Action> before, List<SetProject> projects, List<Action> work)
      implements Action {
    static Arbitrary<AmongProjects> any() {
      Arbitrary<String> files = Arbitraries.of("/a", "/b", "/d/a", "/d/b", "/e/a", "/d/e/a");
      Arbitrary<String> directories = Arbitraries.of("/d", "/e", "/d/e", "/e/d", "/d/e/d");
      Arbitrary<RenameMode> modes = Arbitraries.of(RenameMode.REPLACE, RenameMode.EXCHANGE);
      Arbitrary<Action> puts = files.map(path -> new Routines.Put(path, 600, 1));
      Arbitrary<Action> links =
          Combinators.combine(files, files)
              .as((from, to) -> new NameOperations.Link(from, to, false));
      Arbitrary<Action> work =
          Arbitraries.frequencyOf(
              Actions.weight(1, puts),
              Actions.weight(3, links),
              Actions.weight(
                  3, Combinators.combine(files, files, modes).as(NameOperations.Rename::new)),
              Actions.weight(
                  3,
                  Combinators.combine(directories, directories, modes)
                      .as(NameOperations.Rename::new)),
              Actions.weight(2, files.map(path -> new NameOperations.Remove(path, false))),
              Actions.weight(2, SetProject.any()));
      return Combinators.combine(
              Arbitraries.oneOf(puts, links).list().ofSize(6),
              SetProject.any().list().ofSize(2),
              work.list().ofSize(8))
          .as(AmongProjects::new);
    }

    @Override
    public List<Operation> operations() {
      List<Action> all = new ArrayList<>();
      for (String path : List.of("/d", "/e", "/d/e")) {
        all.add(new NameOperations.Create(path, FileType.DIRECTORY));
      }
      all.add(new Routines.Put("/d/a", 5000, 1));
      Stream.of(before, projects, work).forEach(all::addAll);
      return Action.flatten(all);
    }
  }

  /** Clones a file, takes a snapshot, and then works on the clone and elsewhere at a quota. */
  public record AtTheLimit(Routines.Clone copy, QuotaScope scope, Limit limit, List<Action> work)
      implements Action {
    static Arbitrary<AtTheLimit> any() {
      Arbitrary<QuotaScope> scopes =
          Arbitraries.of(OWNERS.get(0), OWNERS.get(1), QuotaScope.VOLUME, QuotaScope.project(0));
      return Combinators.combine(
              Routines.Clone.any(), scopes, tightLimits(), Actions.ofOneUser().list().ofMaxSize(4))
          .as(AtTheLimit::new);
    }

    @Override
    public List<Operation> operations() {
      return Action.flatten(
          List.of(
              copy,
              new VolumeOperations.Snapshot("s"),
              limitTo(limit),
              new FileOperations.Write(copy.target(), 100, 5000, 1),
              new Routines.Put("/more", 50_000, 2),
              () -> Action.flatten(work),
              limitTo(LOOSE)));
    }

    private Operation limitTo(Limit chosen) {
      return switch (scope.kind()) {
        case VOLUME -> new VolumeOperations.SetLimit(chosen);
        case PROJECT -> new SetProject("", chosen);
        case USER, GROUP -> new SetQuota(scope, chosen);
      };
    }
  }

  /** Whether a generated operation could reach this limit. */
  static boolean isTight(Limit limit) {
    return limit.bytes() < LOOSE.bytes() || limit.inodes() < LOOSE.inodes();
  }

  /** Fails if a charge has grown, and is now past its limit. */
  static void verifyNonePassed(List<Quotas.Line> before, List<Quotas.Line> after, Operation by) {
    for (Quotas.Line old : before) {
      for (Quotas.Line line : after) {
        if (line.scope().equals(old.scope())
            && (line.bytes() > Math.max(old.bytes(), old.limit().bytes())
                || line.inodes() > Math.max(old.inodes(), old.limit().inodes()))) {
          throw new AssertionError(by + " took " + old + " to " + line);
        }
      }
    }
  }
}
