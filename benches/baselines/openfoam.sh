#!/usr/bin/env bash
# Times OpenFOAM's pimpleFoam on the rigid lumen that `tunica bench` exported: openfoam.sh FOLDER RANKS STEP STEPS
# The folder holds lumen.msh, and the inflow as a table. Prints the seconds a step of the fastest setting.
set -euo pipefail
cd "$1"
ranks=$2 step=$3 steps=$4
export WM_PROJECT_DIR="${WM_PROJECT_DIR:-/usr/share/openfoam}"
rm -rf 0 constant system processor*
mkdir 0 constant system

# write PATH CLASS, with the content on standard input
write() {
    { echo "FoamFile { version 2.0; format ascii; class $2; object $(basename "$1"); }"; cat; } > "$1"
}

write system/controlDict dictionary <<END
application pimpleFoam; startFrom startTime; startTime 0; stopAt endTime;
endTime $(awk "BEGIN { print $step * $steps }"); deltaT $step; writeControl timeStep; writeInterval 1000000;
END
write system/decomposeParDict dictionary <<< "numberOfSubdomains $ranks; method simple; coeffs { n ($ranks 1 1); }"
write system/fvSchemes dictionary <<END
ddtSchemes { default backward; }
gradSchemes { default Gauss linear; }
divSchemes { default Gauss linear; div(phi,U) Gauss linearUpwind grad(U); }
laplacianSchemes { default Gauss linear corrected; }
interpolationSchemes { default linear; }
snGradSchemes { default corrected; }
END
write constant/turbulenceProperties dictionary <<< "simulationType laminar;"
# The Carreau law of cases/aneurysm.ron, over its density.
write constant/transportProperties dictionary <<END
transportModel BirdCarreau;
BirdCarreauCoeffs { nu0 5.283e-5; nuInf 3.255e-6; k 3.313; n 0.3568; }
END
write 0/U volVectorField <<END
dimensions [0 1 -1 0 0 0 0]; internalField uniform (0 0 0);
boundaryField {
    inlet { type flowRateInletVelocity; volumetricFlowRate table ($(cat inflow)); value uniform (0 0 0); }
    outlet { type zeroGradient; }
    wall { type noSlip; }
}
END
write 0/p volScalarField <<END
dimensions [0 2 -2 0 0 0 0]; internalField uniform 0;
boundaryField { inlet { type zeroGradient; } outlet { type fixedValue; value uniform 0; } wall { type zeroGradient; } }
END

# Two correctors, the least that is second-order in time. The last solve goes to Tunica's own relative tolerance.
solution() {
    write system/fvSolution dictionary <<END
solvers {
    p { solver GAMG; smoother $2; tolerance 1e-9; relTol 0.1; }
    pFinal { \$p; relTol 3e-3; }
    "U.*" { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-9; relTol 3e-3; }
}
PIMPLE { momentumPredictor $1; nOuterCorrectors 1; nCorrectors 2; nNonOrthogonalCorrectors 0; }
END
}

solution yes DIC
{ gmshToFoam lumen.msh && renumberMesh -overwrite && decomposePar; } > prepare.log
for setting in "yes DIC" "yes GaussSeidel" "no DIC"; do
    read -r predictor smoother <<< "$setting"
    solution "$predictor" "$smoother"
    if mpirun --oversubscribe -n "$ranks" pimpleFoam -parallel > run.log; then
        awk -v setting="momentum predictor: $predictor; smoother: $smoother" \
            '/^ExecutionTime/ { if (!count++) first = $3; last = $3 } END { print (last - first) / (count - 1), setting }' run.log
    fi
done | sort -g | awk 'NR == 1 { print } END { exit NR == 0 }'
