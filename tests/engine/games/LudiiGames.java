import game.Game;
import game.types.board.SiteType;
import java.io.PrintStream;
import java.util.Random;
import main.collections.FastArrayList;
import other.GameLoader;
import other.context.Context;
import other.move.Move;
import other.topology.TopologyElement;
import other.trial.Trial;

/**
 * Prints random games by Ludii's rules: java -cp Ludii.jar LudiiGames.java NAME GAMES MOST_MOVES
 *
 * <p>The first line has each site's x and y. A move's line has its mover, the legal moves, the move, and the
 * owner of each site after it. A game's last line has its winner, which is 0 for a draw and -1 if it was cut off.
 */
public final class LudiiGames {
    public static void main(String[] arguments) {
        PrintStream out = System.out;
        System.setOut(System.err);
        Game game = GameLoader.loadGameFromName(arguments[0] + ".lud");
        SiteType type = game.board().defaultSite();
        for (TopologyElement site : game.board().topology().getGraphElements(type)) {
            out.print(site.centroid().getX() + "," + site.centroid().getY() + " ");
        }
        out.println();
        Random random = new Random(0);
        for (int count = 0; count < Integer.parseInt(arguments[1]); count++) {
            Context context = new Context(game, new Trial(game));
            game.start(context);
            for (int ply = 0; ply < Integer.parseInt(arguments[2]) && !context.trial().over(); ply++) {
                FastArrayList<Move> legal = game.moves(context).moves();
                StringBuilder line = new StringBuilder(context.state().mover() + "|");
                for (Move move : legal) {
                    line.append(name(move)).append(' ');
                }
                Move move;
                do {
                    move = legal.get(random.nextInt(legal.size()));
                } while (move.isSwap() || move.isPropose());
                game.apply(context, move);
                line.append('|').append(name(move)).append('|');
                for (int site = 0; site < game.board().numSites(); site++) {
                    line.append(context.containerState(0).who(site, type));
                }
                out.println(line);
            }
            out.println(context.trial().over() ? context.trial().status().winner() : -1);
        }
        out.flush();
    }

    private static String name(Move move) {
        if (move.isPass() || move.isSwap() || move.isPropose()) {
            return move.isPass() ? "pass" : "other";
        }
        return move.from() + "-" + move.to();
    }
}
